"""Carriero, Clark and Marcellino (2014): how the filter's start moves Table 2's last column."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from termzoo import models, ops
from termzoo._replicate._options import published
from termzoo._report import Report
from termzoo.models.core import flattened, maximise
from termzoo.models.no_arbitrage import PRICING, SHOCKS
from termzoo.ops.compiler import evaluate

FILE = "table2_starts.csv"
STARTS = ("stationary", "diffuse", "one shock", "sample mean", "long-run mean")


class StartedAffine(models.AffineModel):
    """The affine model, with one of ``STARTS`` for the factors of the month before the sample.

    The last two take those factors as known. The others centre them on their long-run mean, and
    "one shock" gives them the covariance of one month's shocks. Only the likelihood follows the
    start, so do not forecast with this.
    """

    def __init__(
        self, yields: pd.DataFrame, start: str, priors: Mapping[str, Any] | None = None
    ) -> None:
        self._start = start
        super().__init__(yields, priors=priors)

    def build_graph(self) -> None:
        self.pymc.add_coords({"date": self._frame.index, "maturity": self._frame.columns})
        system = self._curve.system(self._curve.add_parameters(self.priors))
        fit, motion, shocks = self._curve.estimates, system.transition, system.shock_covariance
        offset = fit.weights @ self._frame.mean().to_numpy() - fit.mean
        spread = {
            "stationary": system.factor_covariance,
            "diffuse": 1e4 * np.eye(len(offset)),
            "one shock": shocks,
        }.get(self._start, pt.zeros_like(shocks))
        ops.StateSpace(
            "yields",
            intercept=system.mean[None],
            loadings=system.loadings[None],
            noise_variance=system.noise_variance[None],
            state_intercept=pt.zeros_like(motion[:1]),
            transition=motion[None],
            state_covariance=shocks[None],
            initial_mean=motion @ (offset * (self._start == "sample mean")),
            initial_covariance=motion @ spread @ motion.T + shocks,
            observed=self._frame.to_numpy(),
            dims=("date", "maturity"),
        )


def _printed() -> pd.Series:
    """Give the paper's estimates, with the roots in our units."""
    table = published("no_arbitrage_table2", ["volatility", "tightness", "parameter"])
    column = table["mean"].xs("affine").xs("mle")
    column = column.where(~column.index.str.startswith("100 "), column / 100)
    return column.set_axis(column.index.str.removeprefix("100 "))


def climb(yields: pd.DataFrame, start: str) -> pd.Series:
    """Climb from the paper's point and from our own, and give the better end."""
    printed = _printed()
    point = {
        name: printed[printed.index.str.startswith(name)].to_numpy().squeeze()
        for name in PRICING + SHOCKS
    }
    with warnings.catch_warnings():  # a boundary shows in the table, which has no standard errors
        warnings.filterwarnings("ignore", "The maximum is on the boundary", models.ModelWarning)
        best = maximise(StartedAffine(yields, start), [point])
    ends = [float(end.estimates["factor_chol"][0]) for end in (best, *best.other_maxima)]
    heights = {
        "log likelihood": best.loglike,
        "at the paper's point": float(evaluate(StartedAffine(yields, start, point).pymc.logp())),
        "higher factor_chol[1,1] of the two climbs": max(ends),
    }
    return pd.concat([flattened(best.estimates), pd.Series(heights)])


def run(report: Report, yields: pd.DataFrame) -> None:
    columns = {"paper": _printed()} | {start: climb(yields, start) for start in STARTS}
    table = pd.concat(columns, axis=1).rename_axis("parameter")
    report.table(
        "Table 2's last column, by how the filter is started. Ours is the stationary start.",
        table,
        digits=4,
    )
    report.say(
        "'One shock' centres the factors of the month before the sample on their long-run mean, "
        "with the covariance of one month's shocks. The last two starts take them as known."
    )
    report.csv(FILE, table)
