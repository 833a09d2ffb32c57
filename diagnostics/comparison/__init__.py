"""Ranking fitted models, and overlaying their posteriors."""

from termzoo.diagnostics.comparison._compare import compare
from termzoo.diagnostics.comparison._posterior_plots import plot_posteriors

__all__ = ["compare", "plot_posteriors"]
