"""Which bias correction, and which sample, give the numbers of Bataa, Kim and Osborn (2006).

Their Table 3 comes out if the bias is the whole companion matrix less a bootstrap mean that has
only the top two rows. The identity blocks then count as bias, and adding it doubles them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from termzoo.models.conjugate import lagged_rows
from termzoo.models.expectations import change_and_spread, checked_rates
from termzoo.ops.compiler import Array, as_array
from termzoo.ops.expectations import horizon_weights, least_squares, restricted_slopes, statistics
from termzoo.ops.linalg import companion
from termzoo.ops.var import bootstrap_bias, residuals
from termzoo.samplers.general import one_thread

DESCRIBED, IDENTITY = "as described", "identity blocks in the bias"
ENDS = ("1978-12", "1978-11")  # the stated last month, and the one that gives the printed LM


def _corrections(slopes: Array, mean: Array) -> dict[str, Array]:
    """Give what each reading adds to the companion matrix, from the bootstrap's mean slopes."""
    whole, blocks = companion(slopes), mean.reshape(-1, 2, 2)

    def less(other: Array) -> Array:
        return whole - companion(as_array(other.reshape(-1, 2)))

    return {
        DESCRIBED: less(mean),
        "sign reversed": -less(mean),
        "lags in reverse order": less(blocks[::-1]),
        "blocks transposed": less(blocks.transpose(0, 2, 1)),
        IDENTITY: less(mean) + np.eye(len(whole), k=-2),
    }


def _stabilised(slopes: Array, correction: Array) -> tuple[Array, int]:
    """Follow the paper's step 1.7. Give the corrected slopes and the number of steps."""
    whole, steps = companion(slopes), 0
    while steps < 1000 and np.abs(np.linalg.eigvals(whole + correction)).max() >= 1.0:
        steps += 1
        correction = correction * (1.0 - 0.001 * steps)
    return as_array((whole + correction)[:2].T), steps


def _pair(
    yields: pd.DataFrame, case: tuple[int, int, int], draws: int, seed: int
) -> Iterator[dict[str, Any]]:
    short, long, lags = case
    frame = change_and_spread(checked_rates(yields[short], yields[long]))
    series, weights = as_array(frame - frame.mean()), horizon_weights(short, long)
    rows, rng = (
        as_array(lagged_rows(series, lags)[:, 1:]),
        np.random.default_rng([seed, short, long]),
    )
    slopes = least_squares(rows)[0]
    bias = bootstrap_bias(rng, series, slopes, residuals(rows, slopes), draws, True)
    lm = statistics(rows, restricted_slopes(rows, slopes, weights), weights)[0]
    for reading, correction in _corrections(slopes, slopes + bias).items():
        corrected, steps = _stabilised(slopes, correction)
        wald = statistics(rows, corrected, weights)[2]
        yield {"reading": reading, "stationarity_steps": steps, "wald": wald, "lm": lm}


def by_pair(yields: pd.DataFrame, paper: pd.DataFrame, draws: int, seed: int) -> pd.DataFrame:
    """Give each reading's steps and statistics beside the paper's, at the paper's lag orders."""
    keys = ["short", "long", "lags"]
    cases = paper.reset_index().dropna(subset="lags").astype({"lags": int})
    cases = cases.groupby(keys)[["stationarity_steps", "wald", "lm"]].first()
    with one_thread():
        found = [
            {"end": end, **dict(zip(keys, case, strict=True)), **row}
            for end in ENDS
            for case in cases.index
            for row in _pair(yields.loc[:end], case, draws, seed)
        ]
    table = pd.DataFrame(found).join(cases.add_prefix("paper_"), on=keys)
    return table.set_index(["end", "reading", *keys])


def _agreement(table: pd.DataFrame) -> pd.Series:
    lags = table.index.get_level_values("lags")
    steps = (table["stationarity_steps"] - table["paper_stationarity_steps"])[lags > 1].dropna()
    wald, lm = (100 * (table[name] / table[f"paper_{name}"] - 1).abs() for name in ("wald", "lm"))
    found = {
        ("steps, 2 lags or more", "the same"): f"{(steps == 0).sum()} of {len(steps)}",
        ("steps, 2 lags or more", "within 1"): f"{(steps.abs() <= 1).sum()} of {len(steps)}",
        ("median gap in Wald, %", "1 lag"): wald[lags == 1].median(),
        ("median gap in Wald, %", "2 lags"): wald[lags == 2].median(),
        ("median gap in Wald, %", "3 or more"): wald[lags > 2].median(),
        ("median gap in LM, %", "1 lag"): lm[lags == 1].median(),
        ("median gap in LM, %", "2 or more"): lm[lags > 1].median(),
    }
    return pd.Series(found)


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Say how near each reading of ``by_pair`` comes to the paper."""
    return table.groupby(["end", "reading"], sort=False).apply(_agreement)
