"""A volatility and heavy tails for each series, as a part for any model."""

from termzoo.models.volatility._adaptive import Shocks, add_shock_priors, packed_shocks, per_period

__all__ = ["Shocks", "add_shock_priors", "packed_shocks", "per_period"]
