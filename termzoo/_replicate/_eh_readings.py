"""Which forecasts, and which outcomes, give the numbers of Carriero (2007).

Forecasts here iterate the VAR at its posterior mean, so nothing is simulated. His Tables 3 and 4
come out if the forecast for every horizon is compared with the outcome of the next month.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from termzoo.diagnostics.backtests import log_determinant
from termzoo.diagnostics.plots import panels
from termzoo.models.conjugate import lagged_rows
from termzoo.models.expectations import (
    SERIES,
    NormalPrior,
    PresentValue,
    Sample,
    best_litterman,
    best_variance,
    change_and_spread,
    checked_rates,
)
from termzoo.ops.compiler import Array, as_array
from termzoo.ops.var import propagate

WINDOWS, HORIZON, LAGS, DIFFUSE = (96, 120, 144), 12, 3, 1e6
RIVALS = ("unrestricted", "Litterman")
# The paper names neither. With these, least squares gives its 14 coefficients to four decimals.
TABLE2_MONTHS = slice("1982-11", "2006-11")
DUMMIES = ("1987-01", "1988-01", "1988-12", "1991-01", "2000-01")
DESCRIBED, NEXT_MONTH = "as described", "next month's outcome"
TIGHTNESSES = (0.0, *np.geomspace(1e-3, 10, 13), np.inf)


class Window:
    """The VAR on some months of the two rates. ``discounted`` centres b1 + d1 on γ, as the paper's
    Table 2 does, and not on the 1 / γ of its theory.
    """

    def __init__(self, rates: pd.DataFrame, dummies: bool = False, discounted: bool = False):
        self._series = as_array(_series(rates))
        rows = lagged_rows(self._series, LAGS)
        outlier = dummies & rates.index[1 + LAGS :].strftime("%Y-%m").isin(DUMMIES)
        self._sample = Sample(rows, np.log(DIFFUSE) * outlier)
        self._theory = PresentValue(rates.iloc[:, [1]], LAGS)
        self._scale = self._theory.discount**2 if discounted else 1.0

    def _prior(self, tightness: float) -> NormalPrior:
        offset, basis = self._theory.prior(self._sample.coefficients[1:], tightness, DIFFUSE)
        return NormalPrior(offset * self._scale, basis)

    def _mean(self, prior: NormalPrior) -> Array:
        return self._sample.posterior(prior, self._sample.covariance)[0]

    def expectations(self, tightness: float | None = None) -> Array:
        """Give the posterior mean, by default at the best tightness."""
        if tightness is None:
            tightness = best_variance(lambda x: -self._sample.evidence(self._prior(x)), DIFFUSE)
        return self._mean(self._prior(min(tightness, DIFFUSE)))

    def litterman(self) -> Array:
        return self._mean(best_litterman(self._sample, DIFFUSE)[1])

    def forecast(self, coefficients: Array) -> Array:
        return propagate(as_array(coefficients), self._series[-LAGS:], np.zeros((HORIZON, 2)))


class _Forecasts(NamedTuple):
    """Forecasts are (models, origins, horizons, series). Outcomes beyond the sample are NaN."""

    means: Array
    outcomes: Array

    def errors(self, target: str) -> Array:
        if target == NEXT_MONTH:  # on the same origins
            return self.means - self.outcomes[:, :1] + 0.0 * self.outcomes
        errors = self.means - self.outcomes
        return errors if target == DESCRIBED else errors.cumsum(axis=2)


def _series(rates: pd.DataFrame) -> pd.DataFrame:
    return change_and_spread(checked_rates(rates.iloc[:, 0], rates.iloc[:, 1]))


def _rolling(
    rates: pd.DataFrame, months: int, models: Callable[[Window], Sequence[Array]], **options: bool
) -> _Forecasts:
    ends = range(months, len(rates))
    windows = (Window(rates.iloc[end - months : end], **options) for end in ends)
    means = [[window.forecast(mean) for mean in models(window)] for window in windows]
    padded = np.vstack([_series(rates), np.full((HORIZON, 2), np.nan)])
    outcomes = [padded[end - 1 : end - 1 + HORIZON] for end in ends]
    return _Forecasts(np.swapaxes(means, 0, 1), np.array(outcomes))


def _contest(window: Window) -> list[Array]:
    return [window.expectations(), window.expectations(np.inf), window.litterman()]


def _readings(rates: pd.DataFrame, months: int) -> Iterator[tuple[str, Array]]:
    plain = _rolling(rates, months, _contest)
    discounted = _rolling(rates, months, _contest, discounted=True)
    yield DESCRIBED, plain.errors(DESCRIBED)
    yield "errors summed over horizons", plain.errors("sum")
    yield "with the five dummies", _rolling(rates, months, _contest, dummies=True).errors(DESCRIBED)
    yield "gamma for its inverse", discounted.errors(DESCRIBED)
    yield NEXT_MONTH, plain.errors(NEXT_MONTH)
    yield f"{NEXT_MONTH}, and gamma", discounted.errors(NEXT_MONTH)


def gains(rates: pd.DataFrame, windows: Sequence[int] = WINDOWS) -> pd.DataFrame:
    """Give Tables 3 and 4 under each reading: the percent fall in mean squared error."""
    found, horizons = {}, pd.RangeIndex(1, HORIZON + 1)
    for months in windows:
        for reading, errors in _readings(rates, months):
            ours, *theirs = np.nanmean(errors**2, axis=1)
            for rival, loss in zip(RIVALS, theirs, strict=True):
                found[reading, rival, months] = pd.DataFrame(
                    100 * (1 - ours / loss), horizons, SERIES
                )
    return pd.concat(found, names=["reading", "rival", "window", "horizon"])


def summary(table: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """Give each reading's mean gain, and the root mean square of its cells' gaps from the paper."""
    printed = paper.reindex(table.index.droplevel("reading")).set_axis(table.index)
    by = ["reading", "rival"]
    own = pd.concat({"paper": paper.groupby("rival").mean()}, names=["reading"])
    parts = {
        "mean gain": pd.concat([own, table.groupby(by, sort=False).mean()]),
        "gap from the paper": ((table - printed) ** 2).groupby(by, sort=False).mean() ** 0.5,
    }
    both = pd.concat(parts, axis=1)
    return pd.concat({rival: both.xs(rival, level="rival") for rival in RIVALS}, names=["rival"])


def gains_by_tightness(rates: pd.DataFrame) -> pd.DataFrame:
    """Give Figure 3: the gain in log determinant over the unrestricted VAR, on the longest window."""
    forecasts = _rolling(rates, WINDOWS[-1], lambda x: list(map(x.expectations, TIGHTNESSES)))
    found = {}
    for target in (DESCRIBED, NEXT_MONTH):
        by_cell = forecasts.errors(target).swapaxes(1, 2)
        logs = np.array([[log_determinant(cell) for cell in row] for row in by_cell])
        labels = [f"{value:.2g}" for value in TIGHTNESSES]
        found[target] = pd.DataFrame(50 * (logs[-1] - logs).T, range(1, HORIZON + 1), labels)
    return pd.concat(found, names=["reading", "horizon"])


def plot_gains(table: pd.DataFrame) -> Figure:
    figure, both = panels(2)
    limit = table.to_numpy().max()
    for axes, (reading, part) in zip(both, table.groupby("reading", sort=False), strict=True):
        image = axes.imshow(part, "RdBu", vmin=-limit, vmax=limit, origin="lower", aspect="auto")
        axes.set_xticks(range(part.shape[1]), part.columns, size="x-small", rotation=90)
        axes.set_yticks(range(HORIZON), range(1, HORIZON + 1))
        axes.set(xlabel="tightness", ylabel="horizon", title=str(reading).capitalize())
        axes.grid(False)
    figure.colorbar(image, label="gain over the unrestricted VAR, percent", extend="min")
    return figure
