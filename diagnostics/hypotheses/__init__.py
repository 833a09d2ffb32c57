"""Classical tests of hypotheses."""

from termzoo.diagnostics.hypotheses._campbell_shiller import campbell_shiller
from termzoo.diagnostics.hypotheses._expectations import EHTest, eh_test
from termzoo.diagnostics.hypotheses._expectations_grid import eh_test_grid, plot_eh_grid
from termzoo.diagnostics.hypotheses._residuals import arch_test, autocorrelation_test
from termzoo.diagnostics.hypotheses._tests import (
    LikelihoodRatio,
    heteroskedasticity_tests,
    likelihood_ratio,
)

__all__ = [
    "EHTest",
    "LikelihoodRatio",
    "arch_test",
    "autocorrelation_test",
    "campbell_shiller",
    "eh_test",
    "eh_test_grid",
    "heteroskedasticity_tests",
    "likelihood_ratio",
    "plot_eh_grid",
]
