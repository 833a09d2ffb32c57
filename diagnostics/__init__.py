"""Judging a fit: convergence, backtests, hypothesis tests and plots."""

from termzoo.diagnostics._accuracy import (
    AccuracyTest,
    amisano_giacomini,
    diebold_mariano,
    giacomini_white,
)
from termzoo.diagnostics._backtest import backtest
from termzoo.diagnostics._backtest_plots import plot_calibration, plot_relative_scores
from termzoo.diagnostics._campbell_shiller import campbell_shiller
from termzoo.diagnostics._compare import compare
from termzoo.diagnostics._convergence import convergence_table
from termzoo.diagnostics._dates import compare_dates
from termzoo.diagnostics._expectations import EHTest, eh_test
from termzoo.diagnostics._expectations_grid import eh_test_grid, plot_eh_grid
from termzoo.diagnostics._forecast import forecast_table
from termzoo.diagnostics._path_plots import plot_break_probabilities, plot_inclusion, plot_paths
from termzoo.diagnostics._plots import (
    plot_forecast,
    plot_regimes,
    plot_theoretical_spread,
    plot_volatility,
)
from termzoo.diagnostics._residuals import arch_test, autocorrelation_test
from termzoo.diagnostics._result import Backtest, BacktestWarning
from termzoo.diagnostics._structural_plots import plot_decomposition, plot_responses
from termzoo.diagnostics._tests import LikelihoodRatio, heteroskedasticity_tests, likelihood_ratio

__all__ = [
    "AccuracyTest",
    "Backtest",
    "BacktestWarning",
    "EHTest",
    "LikelihoodRatio",
    "amisano_giacomini",
    "arch_test",
    "autocorrelation_test",
    "backtest",
    "campbell_shiller",
    "compare",
    "compare_dates",
    "convergence_table",
    "diebold_mariano",
    "eh_test",
    "eh_test_grid",
    "forecast_table",
    "giacomini_white",
    "heteroskedasticity_tests",
    "likelihood_ratio",
    "plot_break_probabilities",
    "plot_calibration",
    "plot_decomposition",
    "plot_eh_grid",
    "plot_forecast",
    "plot_inclusion",
    "plot_paths",
    "plot_regimes",
    "plot_relative_scores",
    "plot_responses",
    "plot_theoretical_spread",
    "plot_volatility",
]
