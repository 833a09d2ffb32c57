"""The variable ``missing``, which holds a table's empty cells by date and then by column."""

import numpy as np
import pandas as pd
import pymc as pm

from termzoo.data.calendars import date_names
from termzoo.data.core import InputError
from termzoo.models.gaps._guess import guesses
from termzoo.models.priors import from_data
from termzoo.ops.compiler import Array, Tensor

_FLAT = 1000.0  # times a series' sd: the width of a prior that leaves everything to the model
_LAG_WIDTH = 2.0  # times the likely error of a first guess


def gap_labels(frame: pd.DataFrame, first: int = 0) -> list[str]:
    """Name the empty cells from the row ``first`` on, as in "360 2002-03"."""
    dates, cells = date_names(frame.index), np.argwhere(frame.isna().to_numpy())
    return [f"{frame.columns[j]} {dates[t]}" for t, j in cells if t >= first]


def add_gaps(
    frame: pd.DataFrame,
    lags: int = 0,
    first: int = 0,
    guess: pd.DataFrame | None = None,
    lower: float | None = None,
) -> Tensor | None:
    """Add ``missing`` to the current model, for the gaps from the row ``first`` on, if any.

    The model's own density covers most of them, so their prior is all but flat. It does not cover
    the first ``lags`` rows, on which it conditions. There the prior is a wide one around a guess.
    Sampling starts from the guesses, which are those of ``rough_fill`` unless ``guess`` has others.
    A ``lower`` bound keeps the values above it, and the guesses must be so too.
    """
    gaps = frame.isna().to_numpy(copy=True)
    gaps[:first] = False
    if not gaps.any():
        return None
    pm.modelcontext(None).add_coord("gap", gap_labels(frame, first))
    centre, errors = guesses(frame)
    centre = centre if guess is None else guess.to_numpy()
    width = np.tile(_FLAT * frame.std().to_numpy(), (len(frame), 1))
    width[: first + lags] = _LAG_WIDTH * errors[: first + lags]
    sd = from_data("missing_sd", width[gaps], "gap")
    mean = from_data("missing_mean", centre[gaps], "gap")
    above = None if lower is None else pm.distributions.transforms.Interval(lower, None)
    return pm.Normal("missing", mean, sd, dims="gap", default_transform=above)


def filled_values(frame: pd.DataFrame, missing: Array) -> Array:
    """Give (draws, rows, columns) tables from (draws, gaps) values, matched from the last gap back.

    So the last rows of a table can be filled alone, and gaps that ``missing`` does not reach stay.
    """
    values = np.tile(frame.to_numpy(), (len(missing), 1, 1))
    rows, columns = frame.isna().to_numpy().nonzero()
    if count := min(len(rows), missing.shape[1]):
        values[:, rows[-count:], columns[-count:]] = missing[:, -count:]
    return values


def check_enough(frame: pd.DataFrame, least: int) -> None:
    """Refuse a column with so few values that the model could not tell how it moves."""
    counts = frame.count()
    if counts.min() < least:
        raise InputError(
            f"Column {counts.index.tolist()[counts.argmin()]!r} has {counts.min()} values but this "
            f"model needs {least} of each. Drop it, or use fewer lags or fewer columns."
        )
