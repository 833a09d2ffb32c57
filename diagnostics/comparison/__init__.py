"""Ranking fitted models."""

from termzoo.diagnostics.comparison._compare import compare

__all__ = ["compare"]
