"""Term premia as they would have been estimated at the time."""

from termzoo.diagnostics.premia._real_time import real_time_premia

__all__ = ["real_time_premia"]
