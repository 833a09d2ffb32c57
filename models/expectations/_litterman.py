"""The statistical rival of the expectations prior."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy

from termzoo.models.expectations._base import SpreadVAR
from termzoo.models.expectations._evidence import NormalPrior, Sample
from termzoo.models.priors import from_data, is_distribution
from termzoo.ops.compiler import Array, Tensor, as_array

_LOG_BOUNDS = ((-12.0, 6.0), (-12.0, 6.0))


def _variance_shapes(sample: Sample) -> tuple[Array, Array]:
    """Give the prior variances of own lags and of the other series', at unit hyperparameters."""
    variances = np.diag(sample.covariance)
    decay = 1.0 / np.arange(1, len(sample.coefficients) // 2 + 1)[:, None]
    cross = (1.0 - np.eye(2)) * variances / variances[:, None]
    return as_array(np.kron(decay, np.eye(2))), as_array(np.kron(decay, cross))


def best_litterman(
    sample: Sample, diffuse: float, log_bounds: Sequence[tuple[float, float]] = _LOG_BOUNDS
) -> tuple[Array, NormalPrior]:
    """Give the tightness and cross weight with the highest marginal likelihood, and their prior."""
    own, cross = _variance_shapes(sample)

    def prior(logs: Array) -> NormalPrior:
        slopes = np.exp(logs[0]) * (own + np.exp(logs[1]) * cross)
        variance = np.vstack([np.full(2, diffuse), slopes])
        return NormalPrior.independent(0.0 * variance, variance)

    start = np.clip([-1.0, -1.0], *np.transpose(log_bounds))
    best = scipy.optimize.minimize(lambda x: -sample.evidence(prior(x)), start, bounds=log_bounds).x
    return np.exp(best), prior(best)


class LittermanVAR(SpreadVAR):
    """The VAR of ``EHPriorVAR`` with every slope shrunk towards zero.

    As in Doan, Litterman and Sims (1984), the prior variance of a series' own lag l is
    ``tightness`` / l. That of the other series' is also multiplied by ``cross_weight`` and by the
    ratio of the shocks' variances. Each maximises the marginal likelihood unless ``priors`` gives
    it a number or a distribution. The other arguments are those of ``EHPriorVAR``.
    """

    _hyperparameters, _slopes = ("tightness", "cross_weight"), ("slopes",)

    def __init__(
        self,
        short: pd.Series,
        long: pd.Series,
        lags: int | str = 3,
        *,
        covariance: str = "fixed",
        outliers: int | Sequence[Any] = 0,
        diffuse_variance: float = 1e6,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        settings = {
            "lags": lags,
            "covariance": covariance,
            "outliers": outliers,
            "diffuse_variance": diffuse_variance,
        }
        super().__init__(short, long, settings, priors)

    def _slope_matrix(self) -> Tensor:
        bounds = list(_LOG_BOUNDS)
        for i, given in enumerate(map(self.priors.given.get, self._hyperparameters)):
            if given is not None and not is_distribution(given) and given.size == 1 and given > 0:
                bounds[i] = (np.log(given.item()),) * 2
        best, prior = best_litterman(self._sample, self._diffuse, bounds)
        self._best_evidence = self._sample.evidence(prior)
        own, cross = _variance_shapes(self._sample)
        tightness, weight = map(self._hyperparameter, self._hyperparameters, best)
        dims = ("slope", "equation")
        variance = tightness * (own + weight * from_data("cross_variance", cross, dims))
        return self._normal("slopes", variance, dims)

    def log_evidence(self) -> float | None:
        plain = {rv.name for rv in self.pymc.free_RVs} == {"constants", "slopes"}
        changed = self.priors.given.keys() - set(self._hyperparameters) or self._alterations()
        return self._best_evidence if plain and not changed else None
