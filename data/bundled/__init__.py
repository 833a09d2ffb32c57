"""The data sets that ship with termzoo."""

from termzoo.data.bundled._bundled import load

__all__ = ["load"]
