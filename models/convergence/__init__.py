"""The check that follows every fit: mixing, variables that never move, and divergences."""

from termzoo.models.convergence._check import check_convergence
from termzoo.models.convergence._divergences import divergences, mark_divergences
from termzoo.models.convergence._mixing import LARGEST_RHAT, SMALLEST_ESS, worst_diagnostics
from termzoo.models.convergence._stuck import stuck

__all__ = [
    "LARGEST_RHAT",
    "SMALLEST_ESS",
    "check_convergence",
    "divergences",
    "mark_divergences",
    "stuck",
    "worst_diagnostics",
]
