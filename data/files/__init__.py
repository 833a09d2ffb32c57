"""Reading and writing tables of series."""

from termzoo.data.files._number_text import number
from termzoo.data.files._read import read
from termzoo.data.files._sheet import MOST_BYTES
from termzoo.data.files._write import write

__all__ = ["MOST_BYTES", "number", "read", "write"]
