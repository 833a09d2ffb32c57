"""Maturities, yield curves, and the ways of quoting a rate."""

from termzoo.data.curves._curve import par_to_zero, quoting, yield_curve
from termzoo.data.curves._maturities import maturities
from termzoo.data.curves._rates import convert_compounding, discount_to_yield, yield_to_discount

__all__ = [
    "convert_compounding",
    "discount_to_yield",
    "maturities",
    "par_to_zero",
    "quoting",
    "yield_curve",
    "yield_to_discount",
]
