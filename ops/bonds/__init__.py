"""Bond prices, present values, and curves that drift with their forward rates."""

from termzoo.ops.bonds._ahead import expected_ahead
from termzoo.ops.bonds._forward_drift import (
    BRAKE,
    FIRST_LOWEST,
    HARD,
    MOMENTUM_RATE,
    PREMIUM,
    PREMIUM_RATE,
    ROOM,
    SCALARS,
    WIDTH,
    YIELDS,
    drift_ahead,
    filter_drift,
)
from termzoo.ops.bonds._forward_panel import ForwardRatePanel, continue_curves, own_shocks
from termzoo.ops.bonds._jsz import jsz_loadings
from termzoo.ops.bonds._nelson_siegel import (
    nelson_siegel_adjustment,
    nelson_siegel_covariance,
    nelson_siegel_loadings,
)
from termzoo.ops.bonds._present_value import WeightedPowers
from termzoo.ops.bonds._shadow import ShadowCurve, bounded_mean, filtered_states, linearised_curve

__all__ = [
    "BRAKE",
    "FIRST_LOWEST",
    "HARD",
    "MOMENTUM_RATE",
    "PREMIUM",
    "PREMIUM_RATE",
    "ROOM",
    "SCALARS",
    "WIDTH",
    "YIELDS",
    "ForwardRatePanel",
    "ShadowCurve",
    "WeightedPowers",
    "bounded_mean",
    "continue_curves",
    "drift_ahead",
    "expected_ahead",
    "filter_drift",
    "filtered_states",
    "jsz_loadings",
    "linearised_curve",
    "nelson_siegel_adjustment",
    "nelson_siegel_covariance",
    "nelson_siegel_loadings",
    "own_shocks",
]
