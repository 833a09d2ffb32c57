"""Reading the conditions of a forecast, as linear restrictions on its path."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from termzoo.data.core import InputError, check_choice, check_limit
from termzoo.data.curves import maturities
from termzoo.models.analysis._condition import Condition
from termzoo.models.analysis._timeline import Timeline
from termzoo.models.core import check_horizon
from termzoo.ops.compiler import Array

_USAGE = (
    "conditions must map series to their future values, as in {3: [4.0, 4.25]}, or be a list of "
    "such maps and of termzoo.Condition."
)


class Scenario(NamedTuple):
    """Conditions on weighted sums of the values of ``frame``'s series, in the order stated."""

    frame: pd.DataFrame
    labels: list[str]
    weights: Array  # (conditions, horizon, series)
    past_weights: Array  # (conditions, rows, series), on the last rows of the data
    value: Array  # NaN for a range
    sd: Array  # 0 unless the value is uncertain
    lower: Array  # infinite unless there is such a bound
    upper: Array

    @property
    def horizon(self) -> int:
        return self.weights.shape[1]

    @property
    def past_rows(self) -> int:
        return self.past_weights.shape[1]

    @property
    def matrix(self) -> Array:
        """The weights as (conditions, horizon * series)."""
        return self.weights.reshape(-1, self.horizon * self.frame.shape[1])

    @property
    def ranged(self) -> np.ndarray:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    @property
    def wanted(self) -> Array:
        """The (horizon, series) values that are each fixed exactly, with NaN for the others."""
        out = np.full(self.weights.shape[1:], np.nan)
        single = ((self.matrix != 0).sum(axis=1) == 1) & (self.matrix.sum(axis=1) == 1)
        exact = single & ~self.ranged & (self.sd == 0)
        out.flat[self.matrix[exact].argmax(axis=1)] = self.value[exact]
        return out

    def observed(self, past: Array | None = None) -> Array:
        """Give what the last rows of the data, or of each draw's ``past``, add to each sum."""
        past = self.frame.to_numpy() if past is None else past
        used = self.past_weights.any(axis=0)
        cells = past[..., past.shape[-2] - self.past_rows :, :][..., used]
        if np.isnan(cells).any():
            raise InputError("An average covers a gap in the data. Start it after the gap.")
        return cells @ self.past_weights[:, used].T


class _Row(NamedTuple):
    condition: Condition
    steps: range
    series: list[int]  # the second, if there is one, is subtracted


def position(frame: pd.DataFrame, name: Any) -> int:
    names = frame.columns.tolist()
    if frame.columns.name == "maturity" and isinstance(name, str):
        (name,) = maturities([name])
    return names.index(
        check_choice("A series", name if np.ndim(name) else np.asarray(name).item(), names)
    )


def _path_rows(frame: pd.DataFrame, timeline: Timeline, conditions: Any) -> tuple[list[_Row], int]:
    """Give the exact conditions of a map of paths, and the length of its longest path."""
    try:
        paths = {name: timeline.in_turn(path) for name, path in conditions.items()}
        (longest,) = max(path.shape for path in paths.values())
    except InputError:
        raise
    except (AttributeError, TypeError, ValueError):
        raise InputError(_USAGE) from None
    if any(np.isinf(path).any() or path.ndim > 1 for path in paths.values()):
        raise InputError("A condition is infinite or is not one number. Mend it.")
    check_horizon(max(longest, 1))
    cells = {
        (column, step): (name, value)
        for name, path in paths.items()
        for column in [position(frame, name)]
        for step, value in enumerate(path, 1)
    }
    rows = [
        _Row(Condition(name, at=step, value=value), range(step, step + 1), [column])
        for (column, step), (name, value) in cells.items()
        if not np.isnan(value)
    ]
    return rows, longest


def _stated_rows(frame: pd.DataFrame, timeline: Timeline, stated: Condition) -> Iterator[_Row]:
    series = [position(frame, name) for name in (stated.series, stated.minus) if name is not None]
    if stated.series is None or len(set(series)) < len(series):
        raise InputError(f"{stated} names no series, or takes one from itself. Name another.")
    if stated.over is not None:
        yield _Row(stated, timeline.over(stated.over), series)
    else:
        for at in stated.at if np.ndim(stated.at) else [stated.at]:
            yield _Row(stated, timeline.at(at), series)


def _label(frame: pd.DataFrame, timeline: Timeline, row: _Row) -> str:
    stated, first, last = row.condition, timeline.name(row.steps[0]), timeline.name(row.steps[-1])
    unit = "M" if frame.columns.name == "maturity" else ""
    what = " - ".join(f"{frame.columns[i]}{unit}" for i in row.series)
    when = f"in {first}" if first == last else f"over {first} to {last}"
    if stated.value is not None:
        return f"{what} {when} = {stated.value:g}" + (f" (sd {stated.sd:g})" if stated.sd else "")
    if stated.lower is None:
        return f"{what} {when} below {stated.upper:g}"
    if stated.upper is None:
        return f"{what} {when} above {stated.lower:g}"
    return f"{what} {when} between {stated.lower:g} and {stated.upper:g}"


def _check_independent(scenario: Scenario) -> None:
    """Refuse a condition on a quantity that earlier ones already determine."""
    matrix = scenario.matrix
    pivots = np.zeros(len(matrix))
    pivots[: matrix.shape[1]] = np.abs(np.diag(np.linalg.qr(matrix.T, mode="r")))
    if len(repeats := np.flatnonzero(pivots < 1e-9)):
        first = repeats[0]
        shares = np.linalg.lstsq(matrix[:first].T, matrix[first])[0]
        others = [f"'{scenario.labels[i]}'" for i in np.flatnonzero(np.abs(shares) > 1e-9)]
        named = ", ".join(others[:3]) + (f" and {len(others) - 3} more" if others[3:] else "")
        raise InputError(
            f"'{scenario.labels[first]}' repeats or contradicts {named}, which already cover that "
            "quantity. Leave one out, or put both ends of a range in one condition."
        )


def _as_scenario(
    frame: pd.DataFrame, timeline: Timeline, rows: list[_Row], horizon: int
) -> Scenario:
    back = max([0, *(1 - row.steps[0] for row in rows)])
    weights = np.zeros((len(rows), back + horizon, frame.shape[1]))
    for own, (_, steps, series) in zip(weights, rows, strict=True):
        for column, sign in zip(series, (1, -1), strict=False):
            own[back + steps[0] - 1 : back + steps[-1], column] = sign / len(steps)
    defaults = {"value": np.nan, "sd": 0.0, "lower": -np.inf, "upper": np.inf}
    numbers = (
        np.array([x if (x := getattr(r.condition, name)) is not None else d for r in rows], float)
        for name, d in defaults.items()
    )
    labels = [_label(frame, timeline, row) for row in rows]
    return Scenario(frame, labels, weights[:, back:].copy(), weights[:, :back].copy(), *numbers)


def read_scenario(frame: pd.DataFrame, conditions: Any, horizon: int | None) -> Scenario:
    """Check and read a ``Condition``, a map of exact paths, or a list of either.

    The horizon is by default 12 periods, or as far as the conditions reach.
    """
    timeline, longest = Timeline(frame.index), 0
    rows: list[_Row] = []
    for item in conditions if isinstance(conditions, list | tuple) and conditions else [conditions]:
        if isinstance(item, Condition):
            rows += _stated_rows(frame, timeline, item)
        else:
            more, length = _path_rows(frame, timeline, item)
            rows, longest = rows + more, max(longest, length)
    longest = max([longest, *(row.steps[-1] for row in rows)])
    check_horizon(horizon := max(longest, 12) if horizon is None else horizon)
    if longest > horizon:
        raise InputError(
            f"A condition lies beyond the horizon, {longest} periods ahead. Lengthen the horizon, "
            "or leave it out."
        )
    check_limit("values to forecast", horizon * frame.shape[1], 2500, "Use a shorter horizon.")
    _check_independent(scenario := _as_scenario(frame, timeline, rows, horizon))
    return scenario
