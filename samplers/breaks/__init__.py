"""Steps for regressions with breaks."""

from termzoo.samplers.breaks._break_kernels import regression_data, system_of
from termzoo.samplers.breaks._break_law import MEAN, PROBABILITY, VARIANCE
from termzoo.samplers.breaks._breaks import (
    BreakLawStep,
    BreakStep,
    RegressionVarianceStep,
    VarianceBreakStep,
    break_law_prior,
)

__all__ = [
    "MEAN",
    "PROBABILITY",
    "VARIANCE",
    "BreakLawStep",
    "BreakStep",
    "RegressionVarianceStep",
    "VarianceBreakStep",
    "break_law_prior",
    "regression_data",
    "system_of",
]
