"""One page on where a yield curve is heading."""

from termzoo._outlook._outlook import PAGE, Outlook, outlook
from termzoo._outlook._source import read_source

__all__ = ["PAGE", "Outlook", "outlook", "read_source"]
