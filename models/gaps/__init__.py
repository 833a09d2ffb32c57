"""Gaps, late starts and ragged ends, as unknowns of a model's graph."""

from termzoo.models.gaps._guess import mean_squared_change, rough_fill
from termzoo.models.gaps._unknowns import add_gaps, check_enough, filled_values, gap_labels

__all__ = [
    "add_gaps",
    "check_enough",
    "filled_values",
    "gap_labels",
    "mean_squared_change",
    "rough_fill",
]
