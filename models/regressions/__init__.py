"""Term premia by least squares."""

from termzoo.models.regressions._acm import ACMResult, acm

__all__ = ["ACMResult", "acm"]
