"""The check that any model, a user's too, keeps the promises of the common verbs."""

from termzoo.diagnostics.contract._check import check_model

__all__ = ["check_model"]
