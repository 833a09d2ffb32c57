"""The regime-switching models of Hamilton (1988)."""

from termzoo.models.regime_switching._ar import RegimeSwitchingAR
from termzoo.models.regime_switching._eh import RegimeSwitchingEH
from termzoo.models.regime_switching._var import RegimeSwitchingVAR

__all__ = ["RegimeSwitchingAR", "RegimeSwitchingEH", "RegimeSwitchingVAR"]
