"""Judging a fit: convergence, backtests, hypothesis tests and plots."""

from termzoo.diagnostics._accuracy import (
    AccuracyTest,
    amisano_giacomini,
    diebold_mariano,
    giacomini_white,
)
from termzoo.diagnostics._backtest import backtest
from termzoo.diagnostics._backtest_plots import plot_calibration, plot_relative_scores
from termzoo.diagnostics._convergence import convergence_table
from termzoo.diagnostics._forecast import forecast_table
from termzoo.diagnostics._plots import plot_forecast, plot_regimes, plot_volatility
from termzoo.diagnostics._result import Backtest, BacktestWarning
from termzoo.diagnostics._tests import LikelihoodRatio, heteroskedasticity_tests, likelihood_ratio

__all__ = [
    "AccuracyTest",
    "Backtest",
    "BacktestWarning",
    "LikelihoodRatio",
    "amisano_giacomini",
    "backtest",
    "convergence_table",
    "diebold_mariano",
    "forecast_table",
    "giacomini_white",
    "heteroskedasticity_tests",
    "likelihood_ratio",
    "plot_calibration",
    "plot_forecast",
    "plot_regimes",
    "plot_relative_scores",
    "plot_volatility",
]
