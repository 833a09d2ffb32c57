"""The long rate under the expectations hypothesis, when the short rate switches regime."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from termzoo import ops
from termzoo.data.calendars import periods_per_year, whole_periods
from termzoo.data.checks import aligned, check_not_collinear, checked_panel, checked_series
from termzoo.data.core import InputError, check_choice, check_count
from termzoo.data.curves import maturities
from termzoo.models.conjugate import lagged_rows
from termzoo.models.core import each_draw, labelled, stacked
from termzoo.models.priors import from_data
from termzoo.models.regime_switching._family import SwitchingModel
from termzoo.models.regime_switching._options import checked_process
from termzoo.ops.bonds import WeightedPowers
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.regimes import JointDensities
from termzoo.ops.var import Design


def expectation_weights(periods: int, months: float, mean_rate: float, coupons: bool) -> Array:
    """Give the weight of each expected short rate in the long one, both in percent a year.

    With coupons this is (3.6)-(3.9) of Hamilton (1988), a linearisation around ``mean_rate``: rates
    between two half-yearly coupons share a weight, which falls with the discount factor. A period
    lasts ``months``; if that is a year, so does a coupon.
    """
    if not coupons:
        return np.full(periods, 1.0 / periods)
    growth, between = 1.0 + mean_rate * months / 1200.0, max(round(12 / months) // 2, 1)
    weights = growth ** -(np.arange(periods) // between * between)
    return growth ** (between - 1) * weights / weights.sum()


def _checked_maturity(maturity: Any, dates: pd.Index) -> tuple[int, int]:
    """Give the maturity in months and in periods."""
    try:
        (months,) = maturities([maturity])
    except InputError:
        raise InputError(
            f"maturity is {maturity!r}; give whole months, or write as in '10Y'."
        ) from None
    per_year = periods_per_year(dates)
    step = 12 // per_year if per_year else 0  # zero unless a period is whole months
    if step and (months % step or months == step):
        raise InputError(f"maturity is {months} months; use a multiple of {step}, above {step}.")
    return months, whole_periods([months], dates)[0]


class RegimeSwitchingEH(SwitchingModel):
    """Hamilton's joint model of a short rate that switches regime and a long rate.

    The long rate is linear in recent short rates and in the probabilities that traders, seeing only
    short rates, give to recent regimes. The expectations hypothesis fixes those slopes.

    Parameters
    ----------
    short, long : the one-period rate and the long bond's yield, in percent a year.
    maturity : of the long bond, in months or as in "10Y".
    lags, regimes : as in ``RegimeSwitchingAR``, with at least one lag. One regime gives the linear models.
    restricted : whether to impose the rational-expectations restrictions.
    regime_terms : False leaves the probabilities out of an unrestricted long-rate equation.
    coupons : True for a par bond with half-yearly coupons, False for a zero-coupon yield.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    def __init__(
        self,
        short: pd.Series | pd.DataFrame,
        long: pd.Series | pd.DataFrame,
        maturity: int | str = 120,
        lags: int = 4,
        regimes: int = 2,
        *,
        restricted: bool = True,
        regime_terms: bool = True,
        coupons: bool = True,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        flags = {"restricted": restricted, "regime_terms": regime_terms, "coupons": coupons}
        for name, flag in flags.items():
            check_choice(name, flag, (True, False))
        lags, regimes = check_count("lags", lags), check_count("regimes", regimes)
        if restricted and not regime_terms and regimes > 1:
            raise InputError("The restrictions involve the regime terms. Add restricted=False.")
        short = checked_series(short, "short").set_axis(["short"], axis=1)
        long = aligned(checked_series(long, "long"), short, "long").set_axis(["long"], axis=1)
        self._frame = checked_panel(short.join(long))
        maturity, periods = _checked_maturity(maturity, short.index)
        self._process = checked_process(short, lags, regimes, ["mean", "variance"])
        self._regressors = lagged_rows(short.to_numpy(), lags)[:, [0, lags + 1, *range(1, lags)]]
        check_not_collinear(
            np.column_stack([self._regressors, long.iloc[lags:]]), ["short"] * (lags + 1) + ["long"]
        )
        self._weights = expectation_weights(
            periods, maturity / periods, short["short"].mean(), coupons
        )
        self._with_regimes = regime_terms and regimes > 1
        slopes = ["long_slopes", "long_regime_slopes"][
            : 0 if restricted else 1 + self._with_regimes
        ]
        super().__init__(
            {"short": short, "long": long},
            {"maturity": maturity, "lags": lags, "regimes": regimes, **flags},
            priors,
            (*self._process.names, "long_intercept", *slopes, "long_sd"),
        )

    @property
    def history(self) -> xr.DataArray:
        return xr.DataArray(self._frame, dims=("date", "series"))

    def _implied_slopes(self, parameters: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Apply the restrictions (4.6), for any number of regimes."""
        lags, weights = self._process.lags, from_data("expectation_weights", self._weights)
        first = np.eye(lags)[0]
        companion = parameters["ar"][:, None] * first + np.eye(lags, k=1)  # transposed
        slopes = {"long_slopes": WeightedPowers()(companion, first, weights)[0]}
        if self._with_regimes:
            means = parameters["regime_mean"]
            values = WeightedPowers()(
                self._process.chain.transitions(parameters)[0], means, weights
            )[0]
            direct = first[:, None] * (values[1:] - values[:1])
            slopes["long_regime_slopes"] = direct - slopes["long_slopes"][:, None] * (
                means[1:] - means[:1]
            )
        return slopes

    def _long_mean(self, parameters: Mapping[str, Tensor], short: Tensor) -> Tensor:
        """Equation (4.5), at each date of ``short``."""
        lags, count = self._process.lags, self._process.regimes
        process, law = self._process.system(parameters)
        rows = Design()(process.initial[:, None], short[:, None])
        slopes = parameters["long_slopes"]
        mean = rows @ pt.concatenate(
            [parameters["long_intercept"][None], slopes[1:], [0.0], slopes[:1]]
        )
        if self._with_regimes:
            digits = np.array(
                np.unravel_index(np.arange(count ** (lags + 1)), (count,) * (lags + 1))
            )
            indicators = digits[:lags].T[:, :, None] == np.arange(1, count)
            by_state = (
                indicators.reshape(len(indicators), -1).astype(float)
                @ parameters["long_regime_slopes"].ravel()
            )
            mean += ops.hamilton_filter(JointDensities()(short, *process)[0], *law)[1] @ by_state
        return mean

    def build_graph(self) -> None:
        lags, priors = self._process.lags, self.priors
        parameters = self._process.add_parameters(priors)
        short = self._observe("short", parameters)
        self.pymc.add_coord("long_lag", list(range(lags)))
        if self._with_regimes:
            self.pymc.add_coord("upper_regime", list(range(1, self._process.regimes)))
        long = as_array(self._frame["long"].iloc[lags:])
        fit = np.linalg.lstsq(self._regressors, long)[0]
        size = from_data("long_size", np.sqrt(np.mean(long**2)))
        dims = {"long_slopes": ("long_lag",), "long_regime_slopes": ("long_lag", "upper_regime")}
        if self.settings["restricted"]:
            for name, implied in self._implied_slopes(parameters).items():
                parameters[name] = pm.Deterministic(name, implied, dims=dims[name])
        residual_sd = np.std(long - self._regressors @ fit)
        for name, default, start, lower in (
            ("long_intercept", pm.Normal.dist(0.0, 2.0 * size), fit[0], -np.inf),
            ("long_slopes", pm.Normal.dist(0.0, 1.0), fit[1:], -np.inf),
            ("long_regime_slopes", pm.Normal.dist(0.0, size), 0.0, -np.inf),
            ("long_sd", pm.HalfNormal.dist(size), residual_sd, 0.0),
        ):
            if name in self.prior_names:
                parameters[name] = priors.add(
                    name, default, start, dims=dims.get(name, ()), lower=lower
                )
        mean = self._long_mean(parameters, short)
        pm.Normal("long", mean, parameters["long_sd"], observed=pytensor.shared(long), dims="date")

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        """Filter each simulated short rate as traders would, and price the long bond from it."""
        forecast = super().simulate_forecast(posterior, horizon, rng)

        def build(parameters: dict[str, Tensor]) -> list[Tensor]:
            future = parameters["future"]
            short = pt.concatenate([self._observed, future])
            return [self._long_mean(parameters, short)[self._observed.shape[0] :]]

        slopes = ["long_slopes", "long_regime_slopes"][: 1 + self._with_regimes]
        names = [*self._process.names, "long_intercept", *slopes, "future"]
        extended = posterior.assign(future=forecast["predicted"].isel(series=0))
        means = np.array(list(each_draw(extended, names, build)))[:, 0, :, None]
        sds = stacked(posterior, "long_sd")[:, None, None] * np.ones(means.shape)
        paths = means + sds * rng.standard_normal(means.shape)
        long = labelled(
            posterior,
            ("date", "series"),
            predicted=paths,
            conditional_mean=means,
            conditional_sd=sds,
        )
        both = xr.concat([forecast[list(long)], long], "series")
        return forecast.drop_vars(list(long)).merge(both)
