"""Paths that move only at breaks."""

from termzoo.ops.breaks._breaks import (
    BreakPath,
    BreakPathRV,
    PathRegression,
    PathRegressionRV,
    fitted_values,
)

__all__ = ["BreakPath", "BreakPathRV", "PathRegression", "PathRegressionRV", "fitted_values"]
