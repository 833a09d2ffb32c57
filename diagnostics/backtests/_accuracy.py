"""Tests of equal predictive accuracy, on two series of losses or scores in order of origin."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from termzoo.data.core import InputError, as_html, check_choice, check_count
from termzoo.models.core import p_value_text
from termzoo.ops.compiler import Array


class AccuracyTest(NamedTuple):
    """A test of equal accuracy. Both fields are NaN if pairs are too few, or never differ."""

    statistic: float
    p_value: float

    def _repr_html_(self) -> str:
        note = (
            "There are too few pairs of forecasts, or the two never differ."
            if np.isnan(self.statistic)
            else "A positive statistic favours the model over the benchmark, except in the "
            "Giacomini-White test, whose statistic has no sign."
        )
        verdict = p_value_text(self.p_value, "equal accuracy")
        table = pd.DataFrame([self._asdict()], ["test"])
        return as_html("Test of equal predictive accuracy", table, f"{verdict} {note}")


def _difference(first: Any, second: Any, horizon: int) -> Array:
    """Give first minus second, with NaN where either is missing so that lags stay in place."""
    check_count("horizon", horizon)
    first, second = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if first.ndim != 1 or first.shape != second.shape:
        raise InputError("Give two series of equal length, with one entry for each origin.")
    return first - second


def _long_run_covariance(terms: Array, count: int, horizon: int) -> Array:
    """Sum the autocovariances of (origins, k) up to horizon - 1, tapered only if they must be."""
    terms = np.nan_to_num(terms)
    products = [terms[lag:].T @ terms[: len(terms) - lag] / count for lag in range(horizon)]
    for taper in (0.0, 1.0 / horizon):  # rectangular, then Bartlett
        total = products[0] + sum(
            (1.0 - taper * lag) * (p + p.T) for lag, p in enumerate(products) if lag
        )
        if np.linalg.eigvalsh(total).min() > 0.0:
            break
    return total


def diebold_mariano(
    loss: Any, benchmark_loss: Any, horizon: int = 1, alternative: str = "two-sided"
) -> AccuracyTest:
    """Test for equal mean loss, with the correction of Harvey, Leybourne and Newbold (1997).

    The statistic is positive when ``loss`` is the smaller. ``alternative="better"`` is the
    one-sided test of that.
    """
    check_choice("alternative", alternative, ("two-sided", "better"))
    gain = _difference(benchmark_loss, loss, horizon)
    n = int(np.isfinite(gain).sum())
    if n < 2 * horizon + 1 or np.nanmin(gain) == np.nanmax(gain):
        return AccuracyTest(np.nan, np.nan)
    variance = _long_run_covariance((gain - np.nanmean(gain))[:, None], n, horizon).item()
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    statistic = float(np.nanmean(gain) * np.sqrt(correction * n / variance))
    tail = (
        scipy.stats.t.sf(statistic, n - 1)
        if alternative == "better"
        else 2 * scipy.stats.t.sf(abs(statistic), n - 1)
    )
    return AccuracyTest(statistic, float(tail))


def amisano_giacomini(
    log_score: Any,
    benchmark_log_score: Any,
    horizon: int = 1,
    alternative: str = "two-sided",
    weights: Any = 1.0,
) -> AccuracyTest:
    """Test for equal mean log scores, optionally weighted to stress a region of the outcomes.

    The variance and the correction are those of ``diebold_mariano``, and so is the sign.
    """
    weights = np.asarray(weights, dtype=float)
    return diebold_mariano(
        -weights * np.asarray(log_score),
        -weights * np.asarray(benchmark_log_score),
        horizon,
        alternative,
    )


def giacomini_white(loss: Any, benchmark_loss: Any, horizon: int = 1) -> AccuracyTest:
    """Test that the difference in loss cannot be predicted from a constant and its last known value.

    The statistic is chi-squared with two degrees of freedom. The theory assumes a rolling window.
    """
    gain = _difference(benchmark_loss, loss, horizon)
    terms = gain[horizon:, None] * np.column_stack([np.ones(len(gain)), gain])[:-horizon]
    terms[np.isnan(terms).any(axis=1)] = np.nan
    n = int(np.isfinite(terms[:, 0]).sum())
    if n < 2 * horizon + 2 or np.nanmin(gain) == np.nanmax(gain):
        return AccuracyTest(np.nan, np.nan)
    mean = np.nanmean(terms, axis=0)
    statistic = float(n * mean @ np.linalg.pinv(_long_run_covariance(terms, n, horizon)) @ mean)
    return AccuracyTest(statistic, float(scipy.stats.chi2.sf(statistic, 2)))
