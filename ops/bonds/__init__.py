"""Bond prices and present values."""

from termzoo.ops.bonds._jsz import jsz_loadings
from termzoo.ops.bonds._present_value import WeightedPowers

__all__ = ["WeightedPowers", "jsz_loadings"]
