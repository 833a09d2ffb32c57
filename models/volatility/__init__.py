"""A volatility and heavy tails for each series, as a part for any model."""

from termzoo.models.volatility._adaptive import Shocks, add_shock_priors, packed_shocks, per_period
from termzoo.models.volatility._rough import Scales, check_moving, robust_scales, warn_of_outliers
from termzoo.models.volatility._separate import (
    add_separate_priors,
    future_log_variance,
    plan_separate_steps,
    separate_names,
    unit_roots,
)

__all__ = [
    "Scales",
    "Shocks",
    "add_separate_priors",
    "add_shock_priors",
    "check_moving",
    "future_log_variance",
    "packed_shocks",
    "per_period",
    "plan_separate_steps",
    "robust_scales",
    "separate_names",
    "unit_roots",
    "warn_of_outliers",
]
