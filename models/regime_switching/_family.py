"""What the regime-switching models share: estimation, inference on regimes, and forecasts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
import xarray as xr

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
from termzoo.models.regime_switching._degenerate import degeneracy, from_first_proper
from termzoo.models.regime_switching._process import Process
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.regimes import (
    HamiltonFilter,
    draw_regimes,
    forecast_switching,
    smooth_regimes,
)
from termzoo.ops.var import largest_roots
from termzoo.samplers.general import HamiltonianStep


class SwitchingModel(Model):
    """A model around one regime-switching ``Process``. The regimes are summed out of its graph."""

    _process: Process

    def build_graph(self) -> None:
        self._observe("observed", self._process.add_parameters(self.priors))

    def _observe(self, name: str, parameters: dict[str, Tensor]) -> Tensor:
        process = self._process
        self.pymc.add_coord("date", process.frame.index[process.lags :])
        self._observed = pytensor.shared(process.values[process.lags :])
        arguments, dims = process.arguments(parameters), ("date", *process.dims)
        return process.distribution(name, **arguments, observed=self._observed, dims=dims)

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
        lower ones are in its ``other_maxima``. A ``ModelWarning`` says if a higher one was
        degenerate or all were, if the data look non-stationary, or if the maximum is on a boundary.
        """
        design = self._starts(check_count("starts", starts) - 1)
        _check_stationary(self._process.frame.to_numpy(), self._process.lags)
        return maximise(self, design, lambda maxima: from_first_proper(maxima, self._flaw))

    def _flaw(self, maximum: MLEResult) -> str | None:
        if (
            "variance" not in self._process.switching or "shock_sd" not in maximum.estimates
        ):  # or is fixed
            return None
        dates = self.regime_probabilities(maximum)[-len(self._process.frame) + self._process.lags :]
        covariance = self._linear_vars(self.posterior_draws(maximum))[1][0]
        return degeneracy(self._process, dates.sum("date").to_numpy(), covariance)

    def _linear_vars(self, posterior: xr.Dataset) -> tuple[Array, Array]:
        """Give (draws, regimes, ...) coefficients, as a VAR lays them out, and covariances.

        They describe departures from the mean path, so the constants are zero. So is the one lag
        that stands in when there are none.
        """

        def build(parameters: dict[str, Tensor]) -> list[Tensor]:
            process = self._process.as_vector(parameters)
            return [process.ar, process.covariance]

        draws = each_draw(posterior, self._process.names, build)
        ar, covariance = map(np.array, zip(*draws, strict=True))
        lags, count = self._process.lags, self._process.count
        slopes = ar.mT.reshape(*ar.shape[:2], lags * count, count)
        return np.pad(slopes, ((0, 0), (0, 0), (1, 0 if lags else count), (0, 0))), covariance

    def _filtered(self, posterior: xr.Dataset) -> Iterator[tuple[Array, ...]]:
        def build(parameters: dict[str, Tensor]) -> list[Tensor]:
            return HamiltonFilter()(*self._process.filter_inputs(self._observed, parameters))[1:]

        return each_draw(posterior, self._process.names, build)

    def _by_date(self, posterior: xr.Dataset, name: str, values: Array) -> xr.DataArray:
        """Label values by step of the chain. Without lags, the first step has no date."""
        dates = self._process.frame.index[max(self._process.lags - self._process.memory, 0) :]
        named = labelled(posterior, ("date", "regime"), **{name: values[:, -len(dates) :]})
        return named[name].assign_coords(date=dates.rename("date"))

    def regime_probabilities(self, fit: Any, lag: int | None = None) -> xr.DataArray:
        """Give the probability of each regime at each date, averaged over the draws.

        ``fit`` is the result of ``fit`` or ``mle``, or a dict of parameter values. By default the
        probabilities use the whole sample. ``lag=j`` uses data up to j periods after each date, so
        ``lag=0`` is the filter; the parameters still come from the whole sample.
        """
        posterior, count = self.posterior_draws(fit), self._process.regimes
        reach = len(self._process.frame) if lag is None else check_count("lag", lag, 0)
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
        process = self._process

        def build(parameters: dict[str, Tensor]) -> list[Tensor]:
            vector = process.as_vector(parameters)
            values = pt.concatenate([vector.initial, self._observed.reshape((-1, process.count))])
            recent = values[values.shape[0] - process.lags :]
            following = process.chain.transitions(parameters)[-1]
            inputs = process.filter_inputs(self._observed, parameters)
            return [*inputs, following, recent, *vector[1:5]]

        results = [
            forecast_switching(rng, densities, P, start, following, recent, mu, c, phi, V, horizon)
            for densities, P, start, following, recent, mu, c, phi, V in each_draw(
                posterior, process.names, build
            )
        ]
        paths, means, sds, regimes, probabilities = map(np.array, zip(*results, strict=True))
        forecast = labelled(
            posterior,
            ("date", "series"),
            predicted=paths,
            conditional_mean=means,
            conditional_sd=sds,
        )
        regime = labelled(
            posterior,
            ("date", "regime"),
            regime_path=regimes.astype(np.int8),
            regime_probability=probabilities,
        )
        by_regime = self._linear_vars(posterior)[0].swapaxes(0, 1)
        distinct = by_regime if "ar" in process.switching else by_regime[:1]
        explosive = np.max([largest_roots(each) for each in distinct], axis=0) > 1.0
        return (
            forecast.merge(regime)
            .merge(labelled(posterior, (), explosive=explosive))
            .assign_coords(regime=range(process.regimes))
            .assign_attrs(explosive_share=float(explosive.mean()))
        )


def _check_stationary(values: Array, lags: int) -> None:
    """Warn if a shock to the least-squares autoregression outlasts half the sample."""
    rows, count = lagged_rows(values, max(lags, 1)), values.shape[1]
    coefficients = np.linalg.lstsq(rows[:, :-count], rows[:, -count:])[0]
    root = largest_roots(as_array(coefficients[None]))[0]
    if len(rows) * (1.0 - root) < 2.0:
        subject = "The series" if count == 1 else "A series, or a combination of them,"
        warn(
            f"{subject} looks non-stationary: its largest autoregressive root is {root:.3f}. It has "
            "no mean to return to, so the estimates and their errors are unreliable. Model its "
            "changes instead, such as 100 * np.log(level).diff().dropna().",
            ModelWarning,
        )
