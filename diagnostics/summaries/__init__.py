"""Tables of convergence, of forecasts and of changes between dates."""

from termzoo.diagnostics.summaries._convergence import convergence_table
from termzoo.diagnostics.summaries._dates import compare_dates
from termzoo.diagnostics.summaries._forecast import check_probability, forecast_table

__all__ = ["check_probability", "compare_dates", "convergence_table", "forecast_table"]
