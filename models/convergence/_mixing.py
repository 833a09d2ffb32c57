"""The worst R-hat and effective sample sizes among all the numbers of each variable."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.models.convergence._elements import blocks, is_event, label
from termzoo.ops.mixing import screen

LARGEST_RHAT = 1.01
SMALLEST_ESS = 400
_FEW = 6  # so many numbers go straight to ArviZ


def _split(draws: np.ndarray) -> np.ndarray:
    """Give R-hat two chains to compare, if need be the halves of one."""
    half = draws.shape[2] // 2
    return draws if draws.shape[1] > 1 else draws[:, :, : 2 * half].reshape(-1, 2, half)


def _arviz(draws: np.ndarray) -> np.ndarray:
    from arviz_stats.base import array_stats

    bulk = array_stats.ess(draws, method="bulk")
    tail = array_stats.ess(draws, method="tail", prob=(0.05, 0.95))
    return np.stack([array_stats.rhat(_split(draws)), bulk, tail], axis=1)


def _screened(draws: np.ndarray) -> np.ndarray:
    found = screen(draws)
    if draws.shape[1] == 1:
        found[:, 0] = screen(_split(draws))[:, 0]
    return found


def _badness(found: np.ndarray) -> np.ndarray:
    """Scale the three figures so that 1 is the limit. A constant has no R-hat, and NaN no ESS."""
    excess = np.nan_to_num((found[:, :1] - 1.0) / (LARGEST_RHAT - 1.0), nan=-np.inf)
    return np.hstack([excess, np.nan_to_num(SMALLEST_ESS / found[:, 1:], nan=np.inf)])


def _worst(values: xr.DataArray) -> tuple[Any, ...]:
    event = is_event(values)

    def judged(draws: np.ndarray, judge: Any) -> np.ndarray:
        found = judge(draws)
        if event:
            # People report the probability. A rare event's is precise after few effective draws,
            # so count those that would make a probability of one half as precise.
            share = draws.mean(axis=(1, 2))
            found[:, 0], found[:, 1:] = np.nan, (found[:, 1] / (4 * share * (1 - share)))[:, None]
        return found

    positions, suspects = np.empty(0, int), np.empty((0, *values.shape[:2]))
    marks = np.empty((0, 3))
    for where, draws in blocks(values):
        positions, suspects = np.append(positions, where), np.concatenate([suspects, draws])
        if values[0, 0].size > _FEW:
            marks = np.concatenate([marks, _badness(judged(draws, _screened))])
            kept = np.unique(marks.argmax(axis=0))
            positions, suspects, marks = positions[kept], suspects[kept], marks[kept]
    found = judged(suspects, _arviz)
    worst = positions[_badness(found).max(axis=1).argmax()]
    return np.nanmax(found[:, 0]), *found[:, 1:].min(axis=0), label(values, worst)


def worst_diagnostics(posterior: xr.Dataset) -> pd.DataFrame:
    """Give each variable's largest R-hat, its smallest bulk and tail ESS, and its ``worst`` number.

    A compiled screen looks at every number, and ArviZ judges those that it finds worst.
    """
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # a constant has no R-hat
        rows = {
            name: _worst(values.transpose("chain", "draw", ...))
            for name, values in posterior.items()
            if values.size
        }
    return pd.DataFrame(list(rows.values()), list(rows), ["r_hat", "ess_bulk", "ess_tail", "worst"])
