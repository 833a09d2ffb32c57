"""Convergence by block of parameters, as in Table 1 of Carriero, Clark and Marcellino (2014)."""

import warnings
from collections.abc import Mapping, Sequence

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.core import InputError

_SUMMARIES = ("median", "std", "5%", "95%", "min", "max")


def _flat(results: xr.Dataset, names: Sequence[str]) -> np.ndarray:
    return np.concatenate([results[name].to_numpy().ravel() for name in names])


def _summaries(values: np.ndarray) -> list[float]:
    low, median, high = np.nanquantile(values, [0.05, 0.5, 0.95])
    return [median, np.nanstd(values), low, high, np.nanmin(values), np.nanmax(values)]


def convergence_table(
    idata: xr.DataTree, blocks: Mapping[str, Sequence[str]] | None = None
) -> pd.DataFrame:
    """Summarise inefficiency factors and potential scale reduction factors for any fit.

    An inefficiency factor is the number of draws per effective draw, taken for each number in each
    chain. The PSRF is Gelman and Rubin's original. ``fit`` warns on the stricter rank-normalised
    R-hat instead. Each row is a block, and columns are ``("inefficiency" | "psrf", statistic)``.

    ``blocks`` maps a label to names of posterior variables. By default each variable is a block.
    """
    posterior = idata["posterior"].to_dataset()
    blocks = blocks or {str(name): [str(name)] for name in posterior.data_vars}
    wanted = [name for names in blocks.values() for name in names]
    if missing := [name for name in wanted if name not in posterior]:
        raise InputError(
            f"The posterior has no {missing[0]}. Use any of {list(posterior.data_vars)}."
        )
    if posterior.sizes["draw"] < 8:
        raise InputError("There are too few draws to judge convergence. Fit with at least 8.")
    posterior = posterior[wanted]
    each_chain = posterior.rename(chain="each_chain").expand_dims("chain")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # constants and single chains give NaN
        inefficiency = posterior.sizes["draw"] / az.ess(each_chain, method="mean")
        psrf = az.rhat(posterior, method="identity")
        rows = {
            label: _summaries(_flat(inefficiency, names)) + _summaries(_flat(psrf, names))
            for label, names in blocks.items()
        }
    columns = pd.MultiIndex.from_product([["inefficiency", "psrf"], _SUMMARIES])
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="block"), columns)
