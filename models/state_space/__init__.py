"""What the curve models with filtered factors share."""

from termzoo.models.state_space._base import FilteredCurve, System, unpacked
from termzoo.models.state_space._scenarios import state_space_solutions

__all__ = ["FilteredCurve", "System", "state_space_solutions", "unpacked"]
