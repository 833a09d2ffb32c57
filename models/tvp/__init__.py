"""The VAR with drifting parameters and stochastic volatility."""

from termzoo.models.tvp._var import TVPVAR

__all__ = ["TVPVAR"]
