"""What the regime-switching models share: estimation, inference on regimes, and forecasts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
import xarray as xr

from termzoo import ops
from termzoo.data.core import check_count, warn
from termzoo.models.conjugate import lagged_rows
from termzoo.models.core import (
    MLEResult,
    Model,
    ModelWarning,
    StepPlan,
    check_seed,
    each_draw,
    generator,
    labelled,
    maximise,
)
from termzoo.models.regime_switching._process import Process
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.regimes import (
    HamiltonFilter,
    JointDensities,
    draw_regimes,
    forecast_switching,
    smooth_regimes,
)
from termzoo.ops.var import largest_roots
from termzoo.samplers.general import HamiltonianStep


class SwitchingModel(Model):
    """A model around one regime-switching ``Process``. The regimes are summed out of its graph."""

    _process: Process

    def _observe(self, name: str, parameters: dict[str, Tensor]) -> Tensor:
        series, lags = self._process.series, self._process.lags
        self.pymc.add_coord("date", series.index[lags:])
        self._observed = pytensor.shared(as_array(series.iloc[lags:]))
        arguments = self._process.arguments(parameters)
        return ops.MarkovSwitchingAR(name, **arguments, observed=self._observed, dims="date")

    def _starts(self, count: int) -> list[dict[str, Any]]:
        return self._process.starts(count)

    def plan_steps(self, plan: StepPlan) -> None:
        starts = self._starts(12 if self._process.regimes > 1 else 0)
        variables = plan.continuous(self.prior_names)
        # Longer steps now and then diverge where the coefficients sum almost to one.
        plan.attempt(HamiltonianStep, variables, starts=starts, target_accept=0.95)

    def mle(self, starts: int = 50) -> MLEResult:
        """Maximise the likelihood from a fixed design of starts. Fixed parameters stay fixed.

        The likelihood has many local maxima, and with a switching variance it is unbounded where
        a regime fits a few dates exactly. The result is the highest proper maximum found; the
        rest are in its ``other_maxima``. A ``ModelWarning`` says if the series looks
        non-stationary, or if the maximum is on a boundary.
        """
        design = self._starts(check_count("starts", starts) - 1)
        _check_stationary(as_array(self._process.series), self._process.lags)
        return maximise(self, design)

    def _filtered(self, posterior: xr.Dataset) -> Iterator[tuple[Array, ...]]:
        def build(parameters: dict[str, Tensor]) -> list[Tensor]:
            process, law = self._process.system(parameters)
            return HamiltonFilter()(JointDensities()(self._observed, *process)[0], *law)[1:]

        return each_draw(posterior, self._process.names, build)

    def _by_date(self, posterior: xr.Dataset, name: str, values: Array) -> xr.DataArray:
        dates = self._process.series.index[self._process.lags - self._process.memory :]
        return labelled(posterior, ("date", "regime"), **{name: values})[name].assign_coords(
            date=dates
        )

    def regime_probabilities(self, fit: Any, lag: int | None = None) -> xr.DataArray:
        """Give the probability of each regime at each date, averaged over the draws.

        ``fit`` is the result of ``fit`` or ``mle``, or a dict of parameter values. By default the
        probabilities use the whole sample. ``lag=j`` uses data up to j periods after each date, so
        ``lag=0`` is the filter; the parameters still come from the whole sample.
        """
        posterior, count = self.posterior_draws(fit), self._process.regimes
        reach = len(self._process.series) if lag is None else check_count("lag", lag, 0)
        total = sum(
            smooth_regimes(filtered, shares, count, reach)
            for filtered, shares in self._filtered(posterior)
        )
        first = posterior.isel(chain=[0], draw=[0])
        average = np.asarray(total)[None] / (posterior.sizes["chain"] * posterior.sizes["draw"])
        result = self._by_date(first, "probability", average).isel(chain=0, draw=0, drop=True)
        return result.assign_coords(regime=range(count))

    def regime_paths(self, fit: Any, *, random_seed: Any = None) -> xr.DataArray:
        """Draw one whole path of regimes for each posterior draw."""
        check_seed(random_seed)
        posterior, count = self.posterior_draws(fit), self._process.regimes
        rng = generator(posterior, random_seed)
        paths = [
            draw_regimes(rng, filtered, shares, count).astype(np.int8)
            for filtered, shares in self._filtered(posterior)
        ]
        return self._by_date(posterior, "regime", np.array(paths))

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        def build(parameters: dict[str, Tensor]) -> list[Tensor]:
            process, law = self._process.system(parameters)
            densities = JointDensities()(self._observed, *process)[0]
            following = self._process.transitions(parameters)[-1]
            recent = pt.concatenate([process.initial, self._observed])[-self._process.lags :]
            return [densities, *law, following, recent, *process[1:5]]

        results = [
            forecast_switching(rng, densities, P, start, following, recent, mu, c, phi, sd, horizon)
            for densities, P, start, following, recent, mu, c, phi, sd in each_draw(
                posterior, self._process.names, build
            )
        ]
        paths, means, sds, regimes, probabilities = map(np.array, zip(*results, strict=True))
        normal = {"predicted": paths, "conditional_mean": means, "conditional_sd": sds}
        forecast = labelled(
            posterior, ("date", "series"), **{k: v[..., None] for k, v in normal.items()}
        )
        regime = labelled(
            posterior,
            ("date", "regime"),
            regime_path=regimes.astype(np.int8),
            regime_probability=probabilities,
        )
        roots = _largest_roots(posterior)
        return (
            forecast.merge(regime)
            .assign(explosive=roots > 1.0)
            .assign_coords(regime=range(self._process.regimes))
            .assign_attrs(explosive_share=float((roots > 1.0).mean()))
        )


def _check_stationary(series: Array, lags: int) -> None:
    """Warn if a shock to the least-squares autoregression outlasts half the sample."""
    rows = lagged_rows(series[:, None], lags)
    coefficients = np.linalg.lstsq(rows[:, :-1], rows[:, -1:])[0]
    root = largest_roots(as_array(coefficients[None]))[0]
    if len(rows) * (1.0 - root) < 2.0:
        warn(
            f"The series looks non-stationary: its largest autoregressive root is {root:.3f}. It has "
            "no mean to return to, so the estimates and their errors are unreliable. Model its "
            "changes instead, such as 100 * np.log(level).diff().dropna().",
            ModelWarning,
        )


def _largest_roots(posterior: xr.Dataset) -> xr.DataArray:
    """Give each draw's largest autoregressive root, over all regimes."""
    ar = posterior["ar"].transpose("chain", "draw", ..., "lag")
    slopes = ar.to_numpy().reshape(-1, ar.sizes["lag"], 1)
    roots = largest_roots(np.pad(slopes, ((0, 0), (1, 0), (0, 0))))
    return labelled(
        posterior, (), root=roots.reshape(ar.sizes["chain"] * ar.sizes["draw"], -1).max(axis=1)
    )["root"]
