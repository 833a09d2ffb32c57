"""Maturities, yield curves, and the ways of quoting a rate."""

from termzoo.data.curves._account import Account, account, sources
from termzoo.data.curves._choice import Choice, choose
from termzoo.data.curves._columns import columns_of
from termzoo.data.curves._conversions import (
    bootstrapped,
    forwards_to_zero,
    par_curve,
    par_to_zero,
    prices_to_zero,
)
from termzoo.data.curves._curve import quoting, stated_units, yield_curve
from termzoo.data.curves._kinds import KINDS, YIELD_KINDS, apparent_units, face_value
from termzoo.data.curves._maturities import maturities
from termzoo.data.curves._origin import Notes, Origin, origins, with_origins
from termzoo.data.curves._rates import convert_compounding, discount_to_yield, yield_to_discount
from termzoo.data.curves._slips import slips
from termzoo.data.curves._standard import standard_maturities
from termzoo.data.curves._terms import MATURITY_WORD, bare_number, plain, stated_unit

__all__ = [
    "KINDS",
    "MATURITY_WORD",
    "YIELD_KINDS",
    "Account",
    "Choice",
    "Notes",
    "Origin",
    "account",
    "apparent_units",
    "bare_number",
    "bootstrapped",
    "choose",
    "columns_of",
    "convert_compounding",
    "discount_to_yield",
    "face_value",
    "forwards_to_zero",
    "maturities",
    "origins",
    "par_curve",
    "par_to_zero",
    "plain",
    "prices_to_zero",
    "quoting",
    "slips",
    "sources",
    "standard_maturities",
    "stated_unit",
    "stated_units",
    "with_origins",
    "yield_curve",
    "yield_to_discount",
]
