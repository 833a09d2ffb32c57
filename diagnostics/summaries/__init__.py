"""Summaries of a fit, and tables of convergence, of forecasts and of changes between dates."""

from termzoo.diagnostics.summaries._convergence import convergence_table
from termzoo.diagnostics.summaries._dates import compare_dates
from termzoo.diagnostics.summaries._forecast import check_probability, forecast_table
from termzoo.diagnostics.summaries._parameters import (
    checked_names,
    main_elements,
    named_elements,
    posterior_of,
    split_fit,
)
from termzoo.diagnostics.summaries._summary import FitSummary, summary

__all__ = [
    "FitSummary",
    "check_probability",
    "checked_names",
    "compare_dates",
    "convergence_table",
    "forecast_table",
    "main_elements",
    "named_elements",
    "posterior_of",
    "split_fit",
    "summary",
]
