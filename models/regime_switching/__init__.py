"""The regime-switching models of Hamilton (1988)."""

from termzoo.models.regime_switching._ar import RegimeSwitchingAR
from termzoo.models.regime_switching._eh import RegimeSwitchingEH

__all__ = ["RegimeSwitchingAR", "RegimeSwitchingEH"]
