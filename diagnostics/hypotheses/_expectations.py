"""The bootstrap test of the expectations hypothesis: Bataa, Kim and Osborn (2006)."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from termzoo.data.core import as_html, check_choice, check_count
from termzoo.diagnostics.hypotheses._residuals import arch_test, autocorrelation_test
from termzoo.models.core import check_seed, check_zeros, p_value_text
from termzoo.models.expectations import (
    SERIES,
    change_and_spread,
    checked_months,
    checked_rates,
    chosen_lags,
    longest_lag,
    maturity_weights,
    slope_names,
)
from termzoo.models.running import progress_bar
from termzoo.ops.compiler import Array, as_array
from termzoo.ops.expectations import least_squares, restricted_slopes, statistics
from termzoo.ops.linalg import is_stable
from termzoo.ops.var import analytic_bias, bootstrap_bias, design, propagate, residuals
from termzoo.samplers.general import one_thread

STATISTICS = ["lm", "dm", "wald"]
_BURN_IN, _LONG_SAMPLE = 1000, 70_000  # of the i.i.d. scheme


@dataclass(frozen=True)
class EHTest:
    """The result of ``eh_test``.

    Attributes
    ----------
    lm, dm, wald : the statistics, each asymptotically chi-squared with 2 ``lags`` degrees.
    outcome : "ok"; or "not converged" or "unstable", of the restricted VAR. Then ``lm``, ``dm``
        and all bootstrap p-values are NaN, and only the asymptotic Wald test remains.
    slopes, restricted_slopes : the bias-corrected and the restricted estimates.
    stationarity_steps : how often the bias was shrunk to keep the corrected VAR stable.
    bootstrap : each replication's lag order and statistics, NaN where it did not converge.
    """

    months: tuple[int, int]
    lags: int
    outcome: str
    lm: float
    dm: float
    wald: float
    stationarity_steps: int
    slopes: pd.DataFrame = field(repr=False)
    restricted_slopes: pd.DataFrame = field(repr=False)
    bootstrap: pd.DataFrame = field(repr=False)
    _rows: Array = field(repr=False)

    @property
    def failures(self) -> int:
        """The replications that did not converge. The LM and DM p-values leave them out."""
        return int(self.bootstrap["lm"].isna().sum())

    def summary(self) -> pd.DataFrame:
        """Give each statistic with its ``asymptotic`` and ``bootstrap`` p-values."""
        values = pd.Series([self.lm, self.dm, self.wald], STATISTICS)
        draws = self.bootstrap[STATISTICS]
        return pd.DataFrame(
            {
                "statistic": values,
                "asymptotic": scipy.stats.chi2.sf(values, 2 * self.lags),
                "bootstrap": (draws >= values).sum() / draws.count(),
            }
        )

    def _repr_html_(self) -> str:
        table, count = self.summary(), len(self.bootstrap)
        text = f"The VAR has {self.lags} lag{'s' * (self.lags > 1)}."
        row, column = "lm", "bootstrap"
        if self.outcome != "ok":
            text += f" Its restricted form is {self.outcome}, so only the Wald test remains."
            row = "wald"
        if count:
            text += f" The bootstrap has {count} replications"
            text += f", of which {self.failures} did not converge." if self.failures else "."
        if np.isnan(table.loc[row, column]):
            column = "asymptotic"
        verdict = p_value_text(table.loc[row, column], "the expectations hypothesis")
        verdict += f" This goes by the {column} p-value in the row {row}."
        if column == "asymptotic":
            verdict += " Asymptotic p-values tend to reject too often in small samples."
        elif count - self.failures < 99:
            verdict += " So few replications give only a rough p-value."
        short, long = self.months
        return as_html(
            f"Test of the expectations hypothesis, between {short} and {long} months",
            text,
            table.rename(columns={x: f"{x} p-value" for x in ("asymptotic", "bootstrap")}),
            verdict,
        )

    def residual_tests(self) -> pd.DataFrame:
        """Test for first-order ARCH and autocorrelation. The bootstrap allows only the former."""
        rows = self._rows
        free = residuals(rows, least_squares(rows)[0])
        found = {"arch": arch_test(free)}
        if self.outcome == "ok":
            found["arch, restricted"] = arch_test(residuals(rows, as_array(self.restricted_slopes)))
        found["autocorrelation"] = autocorrelation_test(free, rows[:, :-2])
        table = pd.DataFrame(found.values(), list(found))
        return table.reindex(["arch", "arch, restricted", "autocorrelation"])


class _Procedure(NamedTuple):
    """How a sample, real or artificial, is turned into statistics."""

    weights: Array
    lags: int | str
    longest: int
    correction: str
    draws: int
    wild: bool


class _Fit(NamedTuple):
    series: Array
    rows: Array
    slopes: Array
    shocks: Array
    steps: int


def _rows(series: Array, lags: int) -> Array:
    return as_array(design(series[:lags], series[lags:])[:, 1:])


def _fit(rng: np.random.Generator, series: Array, procedure: _Procedure) -> _Fit:
    """Demean, choose the order, estimate, and correct the bias as Kilian (1998) does."""
    series, lags = series - series.mean(axis=0), procedure.lags
    if isinstance(lags, str):
        lags = chosen_lags(series, lags, procedure.longest, constant=False)
    rows = _rows(series, lags)
    slopes = least_squares(rows)[0]
    shocks, steps = residuals(rows, slopes), 0
    if procedure.correction == "none" or not is_stable(slopes):
        return _Fit(series, rows, slopes, shocks, steps)
    if procedure.correction == "analytic":
        bias = as_array(analytic_bias(slopes, shocks))
    else:
        bias = bootstrap_bias(rng, series, slopes, shocks, procedure.draws, procedure.wild)
    while procedure.wild and steps < 1000 and not is_stable(slopes - bias):
        steps += 1
        bias *= 1.0 - 0.001 * steps
    return _Fit(series, rows, slopes - bias, shocks, steps)


def _simulated(slopes: Array, initial: Array, shocks: Array) -> Array:
    return np.vstack([initial, propagate(np.vstack([np.zeros(2), slopes]), initial, shocks)])


def _resampled(rng: np.random.Generator, slopes: Array, shocks: Array, dates: int) -> Array:
    draws = shocks[rng.integers(len(shocks), size=_BURN_IN + dates)] - shocks.mean(axis=0)
    return _simulated(slopes, np.zeros((len(slopes) // 2, 2)), draws)[-dates:]


def _artificial(rng: np.random.Generator, fit: _Fit, restricted: Array, wild: bool) -> Array:
    """Draw a sample under the hypothesis."""
    if not wild:
        return _resampled(rng, restricted, fit.shocks, len(fit.series))
    lags = len(restricted) // 2
    start = rng.integers(len(fit.series) - lags + 1)
    shocks = residuals(fit.rows, restricted) * rng.choice([-1.0, 1.0], (len(fit.rows), 1))
    return _simulated(restricted, fit.series[start : start + lags], shocks)


def _statistics(fit: _Fit, restricted: Array, weights: Array) -> tuple[float, float, float]:
    lm, dm, _ = statistics(fit.rows, restricted, weights)
    return lm, dm, statistics(fit.rows, fit.slopes, weights)[2]


def _restrict(rng: np.random.Generator, fit: _Fit, procedure: _Procedure) -> tuple[Array, str]:
    rows = fit.rows
    if not procedure.wild and procedure.correction != "none":
        if not is_stable(fit.slopes):
            return np.full(fit.slopes.shape, np.nan), "unstable"
        rows = _rows(_resampled(rng, fit.slopes, fit.shocks, _LONG_SAMPLE), len(fit.slopes) // 2)
    slopes = restricted_slopes(rows, fit.slopes, procedure.weights)
    if np.isnan(slopes).any():
        return slopes, "not converged"
    return slopes, "ok" if is_stable(slopes) else "unstable"


def eh_test(
    short: pd.Series,
    long: pd.Series,
    months: tuple[int, int],
    lags: int | str = "sic",
    bias_correction: str | bool | None = "bootstrap",
    replications: int = 399,
    *,
    scheme: str = "wild",
    bias_replications: int = 100_000,
    inner_replications: int = 10_000,
    max_lags: int | None = None,
    random_seed: Any = 0,
    progressbar: bool = True,
) -> EHTest:
    """Test the expectations hypothesis between two zero-coupon yields, by GMM in a VAR.

    Parameters
    ----------
    short, long : yields, on a calendar in which both maturities are whole periods.
    months : their maturities, the long one a multiple of the short.
    lags : the VAR's order; or "aic" or "sic" to choose it, up to ``max_lags``.
    bias_correction : "bootstrap" (or True), "analytic", or "none" (or False).
    replications : of the bootstrap under the hypothesis. Zero gives only asymptotic p-values.
    scheme : "wild" is robust to heteroskedasticity, and repeats the choice of lags and the bias
        correction in each replication. "iid" is the original of Bekaert and Hodrick (2001).
    bias_replications, inner_replications : of the bootstrap for the bias, in the data and inside
        each replication.
    """
    frame = change_and_spread(checked_rates(short, long))
    months = checked_months(months, frame.index)
    check_zeros(short, long)
    if not isinstance(bias_correction, str) and bias_correction in (True, False, None):
        bias_correction = "bootstrap" if bias_correction else "none"
    procedure = _Procedure(
        maturity_weights(months, frame.index),
        lags,
        longest_lag(frame, lags, max_lags),
        check_choice("bias_correction", str(bias_correction), ("bootstrap", "analytic", "none")),
        check_count("bias_replications", bias_replications),
        check_choice("scheme", scheme, ("wild", "iid")) == "wild",
    )
    inner = procedure._replace(draws=check_count("inner_replications", inner_replications))
    replications = check_count("replications", replications, 0)
    check_seed(random_seed)
    rng, weights, draws = np.random.default_rng(random_seed), procedure.weights, []
    with one_thread(), progress_bar(progressbar and replications > 0) as bar:
        task = bar.add_task("Bootstrap", total=replications)
        bar.refresh()
        fit = _fit(rng, as_array(frame), procedure)
        order = len(fit.slopes) // 2
        restricted, outcome = _restrict(rng, fit, procedure)
        if not procedure.wild:
            inner = inner._replace(lags=order, correction="none")
        for done in range(1, 1 + (replications if outcome == "ok" else 0)):
            again = _fit(rng, _artificial(rng, fit, restricted, procedure.wild), inner)
            null = restricted_slopes(again.rows, again.slopes, weights)
            draws.append((len(null) // 2, *_statistics(again, null, weights)))
            bar.update(task, completed=done, refresh=done % 10 == 0 or done == replications)
    lm, dm, wald = _statistics(fit, restricted + (0.0 if outcome == "ok" else np.nan), weights)
    tables = (pd.DataFrame(x, slope_names(order), SERIES) for x in (fit.slopes, restricted))
    bootstrap = pd.DataFrame(draws, columns=["lags", *STATISTICS], dtype=float).astype(
        {"lags": int}
    )
    return EHTest(
        months,
        order,
        outcome,
        lm,
        dm,
        wald,
        fit.steps,
        next(tables),
        next(tables),
        bootstrap,
        fit.rows,
    )
