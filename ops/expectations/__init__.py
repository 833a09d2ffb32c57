"""The expectations hypothesis as restrictions on a VAR."""

from termzoo.ops.expectations._expectations import ShortEquation, deviation, horizon_weights
from termzoo.ops.expectations._expectations_gmm import least_squares, restricted_slopes, statistics

__all__ = [
    "ShortEquation",
    "deviation",
    "horizon_weights",
    "least_squares",
    "restricted_slopes",
    "statistics",
]
