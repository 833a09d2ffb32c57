"""Reading series, and the bundled data sets."""

from termzoo.data._bundled import load
from termzoo.data._errors import InputError
from termzoo.data._read import read

__all__ = ["InputError", "load", "read"]
