"""What the curve models with filtered factors share."""

from termzoo.models.state_space._base import FilteredCurve, System, drawn_names, unpacked
from termzoo.models.state_space._scenarios import state_space_solutions

__all__ = ["FilteredCurve", "System", "drawn_names", "state_space_solutions", "unpacked"]
