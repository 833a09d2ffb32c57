"""First guesses at the empty cells of a table. They start a sampler, and are never a result."""

import numpy as np
import pandas as pd

from termzoo.ops.compiler import Array


def guesses(frame: pd.DataFrame) -> tuple[Array, Array]:
    """Give the table with its gaps filled, and the likely error of each cell.

    From the fullest column to the emptiest, each moves with those before it, and what they leave
    unexplained is a random walk.
    """
    values, errors, rows = frame.to_numpy(copy=True), np.zeros(frame.shape), np.arange(len(frame))
    order = np.argsort(np.isnan(values).sum(axis=0), kind="stable")
    for done, j in enumerate(order):
        if len(seen := rows[~np.isnan(values[:, j])]) == len(rows):
            continue
        others, spans = values[:, order[: min(done, len(seen) // 4)]], np.sqrt(np.diff(seen))
        x, y = (np.diff(z[seen], axis=0).T / spans for z in (others, values[:, j]))
        explained = others @ np.linalg.lstsq(x.T, y, rcond=1e-4)[0]
        rest = (values[:, j] - explained)[seen]
        guess = explained + np.interp(rows, seen, rest)
        step = max(np.sqrt(np.mean((np.diff(rest) / spans) ** 2)), 0.05 * np.sqrt(np.mean(y**2)))
        after = np.searchsorted(seen, rows).clip(1, len(seen) - 1)
        distance = np.minimum(abs(seen[after] - rows), abs(rows - seen[after - 1]))
        values[distance > 0, j], errors[:, j] = guess[distance > 0], step * np.sqrt(distance)
    return values, errors


def mean_squared_change(series: Array) -> float:
    """Give the variance of one period's change if a series with gaps were a random walk."""
    seen = np.flatnonzero(~np.isnan(series))
    return float(np.mean(np.diff(series[seen]) ** 2 / np.diff(seen)))


def rough_fill(frame: pd.DataFrame) -> pd.DataFrame:
    """Fill the gaps with first guesses."""
    if not frame.isna().any(axis=None):
        return frame
    return pd.DataFrame(guesses(frame)[0], frame.index, frame.columns)
