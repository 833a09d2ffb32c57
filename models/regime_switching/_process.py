"""The graph of a regime-switching autoregression: its priors, starting values and system."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import scipy

from termzoo.models.conjugate import lagged_rows
from termzoo.models.priors import Priors, from_data
from termzoo.ops.compiler import Tensor
from termzoo.ops.regimes import Autoregression, autoregression, chain
from termzoo.ops.restrictions import Ascending, BelowUnitSum, Simplex


class Process:
    """One series' autoregression. With one regime it is the ordinary linear one.

    Default priors follow the location and scale of the series, so its units do not matter.
    """

    def __init__(
        self,
        series: pd.Series,
        lags: int,
        regimes: int,
        switching: Sequence[str],
        free_start: bool = False,
        covariates: pd.DataFrame | None = None,
    ) -> None:
        self.series, self.lags, self.regimes = series, lags, regimes
        self._switching, self._covariates = switching, covariates
        self.level = "regime_mean" if "mean" in switching else "intercept"
        self.memory = lags if "mean" in switching else 1
        # Regimes are numbered by rising sd, or failing that by the next thing that switches.
        self._ordered = next((k for k in ("variance", "mean", "intercept") if k in switching), None)
        optional = {
            "stay_probability": regimes > 1,
            "destination": regimes > 2,
            "covariate_slopes": covariates is not None,
            "initial_probability": free_start,
        }
        self.names = (
            self.level,
            "ar",
            "shock_sd",
            *(name for name, used in optional.items() if used),
        )
        rows = lagged_rows(series.to_numpy()[:, None], lags)
        self._fit = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
        self._residual_sd = np.std(rows[:, -1] - rows[:, :-1] @ self._fit)

    def _dims(self, *kinds: str) -> tuple[str, ...]:
        return ("regime",) if any(kind in self._switching for kind in kinds) else ()

    def _start(
        self, gap: float = 0.5, ratio: float = 2.0, stay: Any = 0.9, walk: float = 0.0
    ) -> dict[str, Any]:
        """Spread the regimes' levels over ``gap`` sds and their shocks over a factor ``ratio``.

        ``walk`` moves the coefficients from least squares towards a random walk.
        """
        places, centre = np.linspace(-0.5, 0.5, self.regimes), self.series.mean()
        ar = (1.0 - walk) * self._fit[1:] + walk * 0.99 * np.eye(self.lags)[0]
        ar[0] -= max(ar.sum() - 0.995, 0.0)
        gap = gap if self._ordered == "variance" else abs(gap) + 0.05
        level = centre + gap * self.series.std() * places
        if self.level == "intercept":
            level = centre * (1.0 - ar.sum()) + self._residual_sd * gap * places * bool(
                self._dims("intercept")
            )
        return {
            self.level: level if self._dims("mean", "intercept") else level[0],
            "ar": ar,
            "shock_sd": self._residual_sd * (ratio**places if self._dims("variance") else 1.0),
            "stay_probability": stay,
        }

    def starts(self, count: int) -> list[dict[str, Any]]:
        """Give starting values that cover the plausible ways for regimes to differ."""
        return [
            self._start(
                4.0 * u[0] - 1.5,
                1.2 * 6.0 ** u[1],
                1.0 - 0.4 * 0.01 ** np.linspace(u[2], u[3], self.regimes),
                u[4],
            )
            for u in scipy.stats.qmc.Halton(5, scramble=False).random(count + 1)[1:]
        ]

    def _add_chain(self, priors: Priors) -> dict[str, Tensor]:
        count, model, parameters = self.regimes, pm.modelcontext(None), {}
        unit: dict[str, Any] = {"lower": 0.0, "upper": 1.0}
        if "stay_probability" in self.names:
            stay = priors.add(
                "stay_probability", pm.Beta.dist(9.0, 1.0), 0.9, dims=("regime",), **unit
            )
            parameters["stay_probability"] = stay
            pm.Deterministic("expected_duration", 1.0 / (1.0 - stay), dims="regime")
        for name, dims, size in (
            ("destination", ("regime", "other_regime"), count - 1),
            ("initial_probability", ("regime",), count),
        ):
            if name in self.names:
                model.add_coord(dims[-1], list(range(size)))
                default = pm.Dirichlet.dist(np.ones(size))
                parameters[name] = priors.add(
                    name, default, 1.0 / size, dims=dims, transform=Simplex(), **unit
                )
        if (frame := self._covariates) is not None:
            model.add_coords(
                {"covariate": list(map(str, frame.columns)), "covariate_date": frame.index}
            )
            self._centred = pm.Data(
                "covariates",
                np.ascontiguousarray(frame - frame.mean()),
                dims=("covariate_date", "covariate"),
            )
            default = pm.Normal.dist(
                0.0, from_data("covariate_prior_sd", 1.0 / frame.std(), "covariate")
            )
            parameters["covariate_slopes"] = priors.add(
                "covariate_slopes", default, 0.0, dims=("regime", "covariate")
            )
        return parameters

    def add_parameters(self, priors: Priors) -> dict[str, Tensor]:
        model, start = pm.modelcontext(None), self._start()
        model.add_coords(
            {"regime": list(range(self.regimes)), "lag": list(range(1, self.lags + 1))}
        )
        self._initial = from_data("initial", self.series.iloc[: self.lags])
        centre, spread = (
            from_data("series_mean", self.series.mean()),
            from_data("series_sd", self.series.std()),
        )
        ascending = {
            "rule": "in rising order",
            "transform": Ascending(positive=self._ordered == "variance"),
        }
        if self.level == "intercept":
            level = pm.Normal.dist(0.0, 2.0 * pt.sqrt(centre**2 + spread**2))
        else:
            level = pm.Normal.dist(centre, 2.0 * spread)
        defaults: dict[str, tuple[Tensor, tuple[str, ...], dict[str, Any]]] = {
            self.level: (
                level,
                self._dims("mean", "intercept"),
                ascending if self._ordered in ("mean", "intercept") else {},
            ),
            "ar": (
                pm.Normal.dist(
                    0.5 * np.eye(self.lags)[0], 0.5 / np.sqrt(np.arange(1, self.lags + 1))
                ),
                (*self._dims("ar"), "lag"),
                {"rule": "summing to less than one", "transform": BelowUnitSum()}
                if self.level == "regime_mean"
                else {},  # or there is no mean
            ),
            "shock_sd": (
                pm.LogNormal.dist(from_data("log_residual_sd", np.log(self._residual_sd)), 1.0),
                self._dims("variance"),
                {"lower": 0.0} | (ascending if self._ordered == "variance" else {}),
            ),
        }
        parameters = {
            name: priors.add(name, default, start[name], dims=dims, **region)
            for name, (default, dims, region) in defaults.items()
        }
        return parameters | self._add_chain(priors)

    def transitions(self, parameters: Mapping[str, Tensor]) -> Tensor:
        """Give (1, from, to), or with covariates one matrix for each date of the data and the next.

        The move into a date depends on the covariates of the date before.
        """
        count = self.regimes
        if count == 1:
            return pt.ones((1, 1, 1))
        stay = parameters["stay_probability"][None]
        if self._covariates is not None:
            shifts = self._centred @ parameters["covariate_slopes"].T
            stay = pt.sigmoid(
                pt.log(stay) - pt.log1p(-stay) + pt.concatenate([pt.zeros((1, count)), shifts])
            )
        leaving: Tensor = 1.0 - np.eye(count)
        if count > 2:
            leaving = pt.zeros((count, count))[np.nonzero(leaving)].set(
                parameters["destination"].ravel()
            )
        return stay[:, :, None] * np.eye(count) + (1.0 - stay[:, :, None]) * leaving

    def arguments(self, parameters: Mapping[str, Tensor]) -> dict[str, Any]:
        """Give the arguments of ``MarkovSwitchingAR``."""
        transition = self.transitions(parameters)
        if self._covariates is not None:  # the start is ergodic at average covariates
            transition = pt.concatenate(
                [transition[:1], transition[self.lags - self.memory + 1 : -1]]
            )
        return {
            "initial": self._initial,
            "mean": parameters.get("regime_mean"),
            "intercept": parameters.get("intercept"),
            "ar": parameters["ar"],
            "sd": parameters["shock_sd"],
            "transition": transition,
            "initial_probabilities": parameters.get("initial_probability"),
        }

    def system(self, parameters: Mapping[str, Tensor]) -> tuple[Autoregression, list[Tensor]]:
        """Give the same in the form that the kernels take."""
        arguments = self.arguments(parameters)
        law = chain(arguments.pop("transition"), arguments.pop("initial_probabilities"))
        return autoregression(**arguments, regimes=self.regimes), law
