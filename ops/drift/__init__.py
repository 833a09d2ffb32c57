"""Regressions and VARs whose parameters drift."""

from termzoo.ops.drift._drift import (
    System,
    draw_drift,
    drift_filter,
    filtered_means,
    mean_path,
    redraw_drift,
    smoothed_means,
)
from termzoo.ops.drift._tvp import (
    AlwaysStable,
    DriftingVAR,
    DriftingVARRV,
    DriftPath,
    DriftPathRV,
    ResidualSD,
    always_stable,
)
from termzoo.ops.drift._tvp_kernels import (
    drift_on,
    first_unstable,
    predictability,
    run_forward,
    stacked_lags,
    state_form,
    whole,
)

__all__ = [
    "AlwaysStable",
    "DriftPath",
    "DriftPathRV",
    "DriftingVAR",
    "DriftingVARRV",
    "ResidualSD",
    "System",
    "always_stable",
    "draw_drift",
    "drift_filter",
    "drift_on",
    "filtered_means",
    "first_unstable",
    "mean_path",
    "predictability",
    "redraw_drift",
    "run_forward",
    "smoothed_means",
    "stacked_lags",
    "state_form",
    "whole",
]
