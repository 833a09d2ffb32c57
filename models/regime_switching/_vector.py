"""What several series add to a ``Process``: each other's lags, and correlated shocks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.models.priors import Priors, from_data
from termzoo.models.regime_switching._process import Default, Process
from termzoo.ops.compiler import Array, Tensor
from termzoo.ops.regimes import (
    AscendingFirst,
    AscendingProducts,
    MarkovSwitchingVAR,
    VectorAutoregression,
    VectorDensities,
    vector_autoregression,
)
from termzoo.ops.restrictions import BelowUnitSum

_CROSS = 0.5  # the prior sd of another series' lag beside that of an own lag, in units of shocks
_LKJ_SHAPE = 2.0


def _stretched_beta(shape: Tensor, size: Tensor) -> Tensor:
    return 2.0 * pm.Beta.dist(shape, shape, size=size) - 1.0


class _OneSeriesBelowUnitSum(BelowUnitSum):
    """``BelowUnitSum`` for coefficients that end in two axes of one series."""

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().forward(value[..., 0, 0])[..., None, None]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().backward(value[..., 0, 0])[..., None, None]

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return super().log_jac_det(value[..., 0, 0])


class VectorProcess(Process):
    """A VAR whose series share one chain. With one series it has the density of ``Process``.

    A covariance is built from sds and partial correlations: that of series i and j < i is given
    the series before j. Any values between -1 and 1 make a valid matrix, so each may have any prior.
    """

    dims = ("series",)
    distribution = MarkovSwitchingVAR
    _spread = staticmethod(vector_autoregression)
    _densities = VectorDensities()

    @property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return np.tril_indices(self.count, -1)

    def _shaped(self, values: Array, axes: int = 1) -> Array:
        return values

    def _start(self, gap: Any = 0.5, ratio: Any = 2.0, walk: float = 0.0) -> dict[str, Array]:
        start = super()._start(gap, ratio, walk)
        if self.count > 1:
            root = np.linalg.cholesky(np.corrcoef(self._residuals))
            left = np.cumsum(root[:, ::-1] ** 2, axis=1)[:, ::-1]
            start["partial_correlation"] = root[self._pairs] / np.sqrt(left[self._pairs])
        return start

    def _shares(self, index: int) -> Any:
        """Let all series differ alike, and then each in turn, with the others as they follow it."""
        lead = index % (self.count + 1) - 1
        return 1.0 if lead < 0 or self.count == 1 else np.corrcoef(self.values.T)[lead]

    def starts(self, count: int) -> list[dict[str, Any]]:
        """Move every third start just past a unit root, where the means have another mode."""
        starts = super().starts(count)
        if self.count > 1 and self.lags and self.level == "regime_mean":
            for start in starts[2::3]:
                root = np.linalg.eigvals(start["ar"].sum(axis=0)).real.max()
                start["ar"][0] += (1.01 - root) * np.eye(self.count) * (root > 0.9)
        return starts

    def _order(self, kind: str) -> dict[str, Any]:
        if kind == "variance":
            rule = "with the rows' products in rising order"
            return {"rule": rule, "transform": AscendingProducts()}
        return {"rule": "with the first column in rising order", "transform": AscendingFirst()}

    def _ar_default(self, mean: Array, sd: Array) -> Default:
        own, axes = np.eye(self.count), ("series", "other_series")
        units = self._residual_sd[:, None] / self._residual_sd
        scale = from_data("ar_prior_scale", np.where(own, 1.0, _CROSS * units), axes)
        region: dict[str, Any] = {}
        if self.count == 1 and self.level == "regime_mean":
            region = {
                "rule": "summing over lags to below one",
                "transform": _OneSeriesBelowUnitSum(),
            }
        prior = pm.Normal.dist(mean[:, None, None] * own, sd[:, None, None] * scale)
        return Default(prior, (*self._dims("ar"), "lag", *axes), region)

    def _defaults(self) -> dict[str, Default]:
        model, names = pm.modelcontext(None), self.frame.columns
        model.add_coords({"series": names, "other_series": names})
        defaults = super()._defaults()
        if self.count > 1:
            later, earlier = self._pairs
            model.add_coord(
                "pair", [f"{names[j]} & {names[i]}" for i, j in zip(later, earlier, strict=True)]
            )
            # These shapes give the correlation matrix the LKJ law, which ignores the series' order.
            shapes = _LKJ_SHAPE + 0.5 * (self.count - 2 - earlier)
            defaults["partial_correlation"] = Default(
                pm.CustomDist.dist(shapes, dist=_stretched_beta, class_name="StretchedBeta"),
                (*self._dims("variance"), "pair"),
                {"lower": -1.0, "upper": 1.0},
            )
        return defaults

    def _correlation(self, parameters: Mapping[str, Tensor]) -> Tensor:
        if self.count == 1:
            return pt.ones((1, 1))
        partial = parameters["partial_correlation"]
        places = np.zeros((len(self._pairs[0]), self.count, self.count))
        places[np.arange(len(places)), *self._pairs] = 1.0
        lower = (partial[..., None, None] * places).sum(axis=-3)
        used = pt.log1p(-(lower**2))
        root = (lower + np.eye(self.count)) * pt.exp(0.5 * (used.cumsum(axis=-1) - used))
        return root @ root.mT

    def _shocks(self, parameters: Mapping[str, Tensor]) -> dict[str, Tensor]:
        sd = parameters["shock_sd"]
        return {"covariance": sd[..., None] * self._correlation(parameters) * sd[..., None, :]}

    def add_parameters(self, priors: Priors) -> dict[str, Tensor]:
        parameters = super().add_parameters(priors)
        if self.count > 1:
            correlations = self._correlation(parameters)[..., *self._pairs]
            pm.Deterministic(
                "shock_correlation", correlations, dims=(*self._dims("variance"), "pair")
            )
        return parameters

    def as_vector(self, parameters: Mapping[str, Tensor]) -> VectorAutoregression:
        return self.system(parameters)[0]
