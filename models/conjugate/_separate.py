"""The conjugate VARs that can also give each series a volatility and outliers of its own."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo import ops
from termzoo.data.core import InputError
from termzoo.models.analysis import FittedVAR, lasting
from termzoo.models.conjugate._design import lagged_rows, own_residuals
from termzoo.models.conjugate._var import ConjugateVAR
from termzoo.models.core import StepPlan, stacked
from termzoo.models.gaps import filled_values, mean_squared_change
from termzoo.models.priors import from_data
from termzoo.models.volatility import (
    Scales,
    add_separate_priors,
    check_moving,
    future_log_variance,
    plan_separate_steps,
    robust_scales,
    separate_names,
    unit_roots,
    warn_of_outliers,
)
from termzoo.ops.compiler import Array, as_array
from termzoo.ops.triangular import outlier_chances, own_shocks
from termzoo.samplers.general import one_thread

# The tails of a forecast come from rare outliers, which one path for each draw would often miss.
_SAMPLING = {"default_draws": 1250, "default_tune": 150, "default_thin": 2, "scoring_paths": 10}


class SeparableVAR(ConjugateVAR):
    """A ``ConjugateVAR`` that takes ``volatility="separate"``, and with it ``outliers``."""

    _volatilities = ("common", "constant", "separate")

    def __init__(
        self,
        data: Mapping[str, pd.DataFrame],
        settings: Mapping[str, Any],
        priors: Mapping[str, Any] | None,
        hyperparameters: Sequence[str],
        exogenous: Any = None,
        outliers: bool = False,
    ) -> None:
        if not isinstance(outliers, bool | np.bool_):
            raise InputError(f"outliers is {outliers!r}; use True or False. The model finds them.")
        self._separate, self._outliers = settings["volatility"] == "separate", bool(outliers)
        if outliers and not self._separate:
            raise InputError('outliers=True needs volatility="separate". Pass both.')
        if self._separate:
            check_moving(*data.values())
            vars(self).update(_SAMPLING)
        settings = {**settings, "outliers": True} if outliers else settings
        super().__init__(data, settings, priors, hyperparameters, exogenous)

    def _prior_names(self, given: Mapping[str, Any]) -> list[str]:
        names = super()._prior_names(given)
        if not self._separate:
            return names
        added = separate_names(self._frame.shape[1], self._outliers, "log_variance" in given)
        return [name for name in names if name != "covariance"] + added

    def _rough_shocks(self) -> Array:
        values, lags = self._frame.to_numpy(), self._lags
        if self._known_coefficients is not None:
            return values[1:] - values[:-1] * self._known_coefficients[1:].diagonal()
        return np.column_stack([own_residuals(x, lags, self._exogenous) for x in values.T])

    @cached_property
    def _scales(self) -> Scales:
        steps = [mean_squared_change(series) for series in self._frame.to_numpy().T]
        return robust_scales(self._rough_shocks(), np.sqrt(steps))

    def _before_fit(self) -> None:
        if not self._outliers:
            dates = self._frame.index[self._lags :]
            warn_of_outliers(pd.DataFrame(self._rough_shocks(), dates, self._frame.columns))

    def build_graph(self) -> None:
        if not self._separate:
            super().build_graph()
            return
        self.pymc.add_coords(self._coords())
        law = add_separate_priors(self.priors, self._frame, self._dim, self._scales, self._outliers)
        coefficients = self._known_coefficients
        if coefficients is None:
            variances = from_data("typical_variance", self._scales.variances, self._dim)
            covariance = ops.triangular_covariance(law["loadings"], variances)
            coefficients = self._add_coefficients(self._whole_prior()[0], covariance)
        ops.TriangularVAR(self._name, coefficients=coefficients, **law, **self._sample())

    def plan_steps(self, plan: StepPlan) -> None:
        if self._separate:
            plan_separate_steps(plan, plan.continuous(self._hyperparameters))
        else:
            super().plan_steps(plan)

    def _covariances(self, posterior: xr.Dataset) -> Array:
        if not self._separate:
            return super()._covariances(posterior)
        roots = unit_roots(posterior, self._frame.shape[1])
        return roots @ roots.mT

    def _future_volatility(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> Array:
        future = future_log_variance if self._separate else super()._future_volatility
        return future(posterior, horizon, rng)

    def fitted_var(self, posterior: xr.Dataset) -> FittedVAR:
        """With separate volatilities, a date's shocks have their usual size, as if it had no outlier."""
        if not self._separate:
            return super().fitted_var(posterior)
        coefficients, paths = self._draws_of(posterior)[0], stacked(posterior, "log_variance")
        roots = unit_roots(posterior, self._frame.shape[1])
        return FittedVAR(
            self._frame,
            self._lags,
            lambda t: (coefficients, roots * np.exp(0.5 * paths[:, t, None, :])),
            lambda horizon, rng: lasting(
                (coefficients, roots), future_log_variance(posterior, horizon, rng)
            ),
            **self._gaps_and_shifts(posterior),
        )

    def log_evidence(self) -> float | None:
        return None if self._separate else super().log_evidence()

    def outlier_probability(self, idata: xr.DataTree) -> xr.DataArray:
        """Give the probability that each series' own shock was an outlier, by date and series.

        It is NaN where the data have a gap.
        """
        if not self._outliers:
            raise InputError(
                'This model has no outliers. Use volatility="separate", outliers=True.'
            )
        posterior, frame, lags = self.posterior_draws(idata), self._frame, self._lags
        paths, rates = (stacked(posterior, name) for name in ("log_variance", "outlier_rate"))
        loadings, missing = (
            stacked(posterior, name) if name in posterior else np.zeros((len(paths), 0))
            for name in ("loadings", "missing")
        )
        known, count = self._known_coefficients, frame.shape[1]
        slopes = stacked(posterior, "coefficients") if known is None else [known] * len(paths)
        total, rows = np.zeros(paths.shape[1:]), None
        with one_thread():
            for d, coefficients in enumerate(slopes):
                if rows is None or self._has_gaps:
                    rows = lagged_rows(filled_values(frame, missing[[d]])[0], lags, self._exogenous)
                shocks = as_array(rows[:, -count:] - rows[:, :-count] @ coefficients)
                total += outlier_chances(own_shocks(shocks, loadings[d]), paths[d], rates[d])
        seen = self.history[lags:].notnull()
        return seen.copy(data=total / len(paths)).where(seen).rename("outlier_probability")
