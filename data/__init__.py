"""Reading series, and the bundled data sets."""

from termzoo.data._bundled import load
from termzoo.data._errors import InputError
from termzoo.data._rates import discount_to_yield, yield_to_discount
from termzoo.data._read import read

__all__ = ["InputError", "discount_to_yield", "load", "read", "yield_to_discount"]
