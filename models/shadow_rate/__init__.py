"""A yield curve with a lower bound."""

from termzoo.models.shadow_rate._model import ShadowRateModel

__all__ = ["ShadowRateModel"]
