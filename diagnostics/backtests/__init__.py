"""Forecasting in real time, and scoring the result."""

from termzoo.diagnostics.backtests._accuracy import (
    AccuracyTest,
    amisano_giacomini,
    diebold_mariano,
    giacomini_white,
)
from termzoo.diagnostics.backtests._backtest import backtest
from termzoo.diagnostics.backtests._backtest_plots import plot_calibration, plot_relative_scores
from termzoo.diagnostics.backtests._result import Backtest, BacktestWarning
from termzoo.diagnostics.backtests._scores import log_determinant

__all__ = [
    "AccuracyTest",
    "Backtest",
    "BacktestWarning",
    "amisano_giacomini",
    "backtest",
    "diebold_mariano",
    "giacomini_white",
    "log_determinant",
    "plot_calibration",
    "plot_relative_scores",
]
