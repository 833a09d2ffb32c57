"""Heavy-tailed shocks with a volatility for each series, as a PyMC distribution."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.compiler import KernelOp, KernelRV, SeriesDistribution, Tensor
from termzoo.ops.volatility._adaptive_kernels import filter_adjoint, filter_shocks, simulate_shocks

SHOCK_AXES = "(links),(laws,series),(memories),(links,ends)"
SHOCK_NAMES = ("loadings", "law", "memory", "links")


class AdaptiveDensity(KernelOp):
    signature = f"(series,dates),(series,dates),{SHOCK_AXES}->(dates),(states,series,edges)"
    forward, backward = filter_shocks, filter_adjoint
    structural = 1


class AdaptiveShocksRV(KernelRV):
    name = "adaptive_shocks"
    signature = f"(dates,series),{SHOCK_AXES}->(dates,series)"
    parameter_names = ("multiplier", *SHOCK_NAMES)
    simulate = simulate_shocks
    _print_name = ("AdaptiveShocks", r"\operatorname{AdaptiveShocks}")

    def log_density(self, value: Tensor, *parameters: Tensor) -> Tensor:
        return AdaptiveDensity()(value.T, parameters[0].T, *parameters[1:])[0]


def _checked_links(links: Any) -> np.ndarray:
    pairs = np.array(links, dtype=float).reshape(-1, 2)
    if any(parent in pairs[k:, 0] for k, parent in enumerate(pairs[:, 1])):
        raise ValueError("List each series' own links before any that make it a parent.")
    return pairs


class AdaptiveShocks(SeriesDistribution):
    """A (dates, series) panel of Student-t shocks, whose variances follow their recent sizes.

    Each series is a weighted sum of some others, its parents, plus a shock of its own. That shock's
    variance blends a fast and a slow average of its past squares with a constant, as in a component
    GARCH model. There is no latent path, so the log density is exact, with a term for each date.

    Parameters
    ----------
    scale : (series,) the sd at the start, and in the long run, of each series' own shock.
    dof : degrees of freedom, above 2, for all series or for each.
    weights : (3,) shares of the fast average, the slow average and the constant.
    rates : (2,) the weight of the latest square in the fast and in the slow average.
    links : pairs of positions (series, parent). List a series' own before it serves as a parent.
    loadings : one for each link.
    persistence : the autocorrelation of each series' own shock.
    floor : an sd below which no own shock falls, in the units of the panel.
    multiplier : (dates, series) known factors of the shocks, which the averages do not see.
    steps : the number of dates, if nothing else gives it.
    """

    rv_op = AdaptiveShocksRV()

    @classmethod
    def dist(
        cls,
        *,
        scale: Any,
        dof: Any,
        weights: Any,
        rates: Any,
        links: Any = (),
        loadings: Any = (),
        persistence: Any = 0.0,
        floor: Any = 0.0,
        multiplier: Any = None,
        steps: Any = None,
        **kwargs: Any,
    ) -> Tensor:
        scale = pt.as_tensor(scale)
        law = pt.stack([pt.broadcast_to(x, scale.shape) for x in (scale, persistence, dof, floor)])
        memory = pt.concatenate([pt.specify_shape(weights, 3), pt.specify_shape(rates, 2)])
        if multiplier is None:
            multiplier = pt.ones((cls.length(steps, kwargs), scale.shape[0]))
        return super().dist([multiplier, loadings, law, memory, _checked_links(links)], **kwargs)
