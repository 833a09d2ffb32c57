"""The graph of a regime-switching autoregression: its priors, starting values and system."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import scipy

from termzoo.models.conjugate import lagged_rows
from termzoo.models.priors import Priors, from_data
from termzoo.models.regime_switching._chain import Chain
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.regimes import (
    JointDensities,
    MarkovSwitchingAR,
    VectorAutoregression,
    autoregression,
    chain,
)
from termzoo.ops.restrictions import Ascending, BelowUnitSum


class Default(NamedTuple):
    prior: Tensor
    dims: tuple[str, ...]
    region: dict[str, Any]  # as ``Priors.add`` takes it


class Process:
    """One series' autoregression. With one regime it is the ordinary linear one.

    Default priors follow the location and scale of the series, so its units do not matter.
    Numbers are worked out with axes of series, which ``_shaped`` drops and a subclass keeps.
    """

    dims: tuple[str, ...] = ()  # of one date's values
    distribution: Any = MarkovSwitchingAR
    _spread: Callable[..., Any] = staticmethod(autoregression)
    _densities: Any = JointDensities()

    def __init__(
        self,
        frame: pd.DataFrame,
        lags: int,
        regimes: int,
        switching: Sequence[str],
        free_start: bool = False,
        covariates: pd.DataFrame | None = None,
    ) -> None:
        self.frame, self.lags, self.regimes, self.switching = frame, lags, regimes, switching
        self.count, self.chain = frame.shape[1], Chain(regimes, free_start, covariates)
        self.level = "regime_mean" if "mean" in switching else "intercept"
        self.memory = max(lags, 1) if "mean" in switching else 1
        # Regimes are numbered by rising sd, or failing that by the next thing that switches.
        self._ordered = next((k for k in ("variance", "mean", "intercept") if k in switching), None)
        rows = lagged_rows(frame.to_numpy(), lags)
        regressors, outcomes = rows[:, : -self.count], rows[:, -self.count :].T
        fits = [np.linalg.lstsq(regressors, y)[0] for y in outcomes]
        self._slopes = np.array(fits)[:, 1:].reshape(self.count, lags, self.count).swapaxes(0, 1)
        self._residuals = [y - regressors @ fit for y, fit in zip(outcomes, fits, strict=True)]
        self._residual_sd = np.array([np.std(each) for each in self._residuals])
        self._mean, self._sd = np.array([(x.mean(), x.std()) for _, x in frame.items()]).T

    @property
    def names(self) -> tuple[str, ...]:
        return (*self._start(), *self.chain.names)

    @property
    def values(self) -> Array:
        return as_array(self._shaped(self.frame.to_numpy()))

    def _shaped(self, values: Array, axes: int = 1) -> Array:
        return values.reshape(values.shape[:-axes])

    def _dims(self, *kinds: str) -> tuple[str, ...]:
        return ("regime",) if any(kind in self.switching for kind in kinds) else ()

    def _start(self, gap: Any = 0.5, ratio: Any = 2.0, walk: float = 0.0) -> dict[str, Array]:
        """Spread the regimes' levels over ``gap`` sds and their shocks over a factor ``ratio``.

        Either may differ by series. ``walk`` moves the coefficients from least squares towards a
        random walk.
        """
        places, same = np.linspace(-0.5, 0.5, self.regimes)[:, None], np.eye(self.count)
        ar = (1.0 - walk) * self._slopes
        ar[:1] += walk * 0.99 * same
        ar[:1] -= max(np.linalg.eigvals(ar.sum(axis=0)).real.max() - 0.995, 0.0) * same
        gap = gap * np.ones(self.count)
        if self._ordered != "variance":
            gap = gap * np.copysign(1.0, gap[0]) + 0.05 * same[0]
        level = self._mean + gap * self._sd * places
        if self.level == "intercept":
            shifts = self._residual_sd * gap * places * bool(self._dims("intercept"))
            level = (same - ar.sum(axis=0)) @ self._mean + shifts
        sd = self._residual_sd * (ratio**places if self._dims("variance") else 1.0)
        return {
            self.level: self._shaped(level if self._dims("mean", "intercept") else level[0]),
            **({"ar": self._shaped(ar, 2)} if self.lags else {}),
            "shock_sd": self._shaped(sd),
        }

    def _shares(self, index: int) -> Any:
        """Give how far each series takes part in the difference between regimes, at one start."""
        return 1.0

    def starts(self, count: int) -> list[dict[str, Any]]:
        """Give starting values that cover the plausible ways for regimes to differ."""
        starts = []
        for i, u in enumerate(scipy.stats.qmc.Halton(5, scramble=False).random(count + 1)[1:]):
            shares = self._shares(i)
            start = self._start(
                shares * (4.0 * u[0] - 1.5), (1.2 * 6.0 ** u[1]) ** abs(shares), u[4]
            )
            stay = 1.0 - 0.4 * 0.01 ** np.linspace(u[2], u[3], self.regimes)
            starts.append(start | {"stay_probability": stay})
        return starts

    def _order(self, kind: str) -> dict[str, Any]:
        return {"rule": "in rising order", "transform": Ascending(positive=kind == "variance")}

    def _ar_default(self, mean: Array, sd: Array) -> Default:
        """Give the prior of the coefficients, from the moments of those on a series' own lags."""
        with_mean = {"rule": "summing to less than one", "transform": BelowUnitSum()}
        return Default(
            pm.Normal.dist(mean, sd),
            (*self._dims("ar"), "lag"),
            with_mean if self.level == "regime_mean" else {},
        )

    def _from_data(self, name: str, values: Array) -> Tensor:
        return from_data(name, self._shaped(values), self.dims or None)

    def _defaults(self) -> dict[str, Default]:
        centre = self._from_data("series_mean", self._mean)
        spread = self._from_data("series_sd", self._sd)
        order = self._order(self._ordered) if self._ordered else {}
        if self.level == "intercept":
            level = pm.Normal.dist(0.0, 2.0 * pt.sqrt(centre**2 + spread**2))
        else:
            level = pm.Normal.dist(centre, 2.0 * spread)
        by_variance = self._ordered == "variance"
        defaults = {
            self.level: Default(
                level, (*self._dims("mean", "intercept"), *self.dims), {} if by_variance else order
            ),
            "shock_sd": Default(
                pm.LogNormal.dist(
                    self._from_data("log_residual_sd", np.log(self._residual_sd)), 1.0
                ),
                (*self._dims("variance"), *self.dims),
                {"lower": 0.0} | (order if by_variance else {}),
            ),
        }
        if self.lags:
            lag = np.arange(1, self.lags + 1)
            pm.modelcontext(None).add_coord("lag", lag.tolist())
            defaults["ar"] = self._ar_default(0.5 * (lag == 1), 0.5 / np.sqrt(lag))
        return defaults

    def add_parameters(self, priors: Priors) -> dict[str, Tensor]:
        pm.modelcontext(None).add_coord("regime", list(range(self.regimes)))
        first = self.values[: self.lags]
        self._initial = from_data("initial", first) if self.lags else pt.as_tensor(first)
        defaults, parameters = self._defaults(), {}
        for name, start in self._start().items():
            prior, dims, region = defaults[name]
            parameters[name] = priors.add(name, prior, start, dims=dims, **region)
        return parameters | self.chain.add_parameters(priors)

    def _shocks(self, parameters: Mapping[str, Tensor]) -> dict[str, Tensor]:
        return {"sd": parameters["shock_sd"]}

    def arguments(self, parameters: Mapping[str, Tensor]) -> dict[str, Any]:
        """Give the arguments of ``distribution``."""
        first = self.lags - self.memory
        return {
            "initial": self._initial,
            "mean": parameters.get("regime_mean"),
            "intercept": parameters.get("intercept"),
            "ar": parameters.get("ar", self._shaped(self._slopes, 2)),  # empty, if it has no prior
            **self._shocks(parameters),
            **self.chain.arguments(parameters, first, len(self.frame) - first),
        }

    def system(self, parameters: Mapping[str, Tensor]) -> tuple[Any, list[Tensor]]:
        """Give the same in the form that the kernels take."""
        arguments = self.arguments(parameters)
        law = chain(arguments.pop("transition"), arguments.pop("initial_probabilities"))
        return self._spread(**arguments, regimes=self.regimes), law

    def filter_inputs(self, observed: Tensor, parameters: Mapping[str, Tensor]) -> list[Tensor]:
        """Give the log densities, the transitions and the first step's distribution."""
        process, law = self.system(parameters)
        return [self._densities(observed, *process)[0], *law]

    def as_vector(self, parameters: Mapping[str, Tensor]) -> VectorAutoregression:
        """Give the parameters by regime, with axes of series."""
        initial, mean, intercept, ar, sd, memory = self.system(parameters)[0]
        columns = initial[:, None], mean[:, None], intercept[:, None]
        return VectorAutoregression(*columns, ar[..., None, None], sd[:, None, None] ** 2, memory)
