"""Bayesian term-structure and macro-finance models: PyMC graphs with compiled samplers."""

import importlib
from typing import TYPE_CHECKING, Any

from termzoo import _home, _pause

__version__ = "0.1.0"

_home.settle_caches()

if TYPE_CHECKING:
    from termzoo import data, diagnostics, models, ops, samplers
    from termzoo._outlook import Outlook, outlook
    from termzoo.data import DataWarning, InputError
    from termzoo.diagnostics import (
        Backtest,
        BacktestWarning,
        backtest,
        compare,
        eh_test,
        real_time_premia,
        summary,
    )
    from termzoo.models import (
        TVPVAR,
        AffineModel,
        BreakRegression,
        Condition,
        ConvergenceWarning,
        DynamicNelsonSiegel,
        EHPriorVAR,
        FactorPricing,
        ForwardRateVAR,
        LittermanVAR,
        MinnesotaVAR,
        ModelWarning,
        NoArbitrageVAR,
        RandomWalk,
        RegimeSwitchingAR,
        RegimeSwitchingEH,
        RegimeSwitchingVAR,
        SamplerWarning,
        ShadowRateModel,
        WhiteNoise,
        acm,
        load,
        save,
    )

__all__ = [
    "TVPVAR",
    "AffineModel",
    "Backtest",
    "BacktestWarning",
    "BreakRegression",
    "Condition",
    "ConvergenceWarning",
    "DataWarning",
    "DynamicNelsonSiegel",
    "EHPriorVAR",
    "FactorPricing",
    "ForwardRateVAR",
    "InputError",
    "LittermanVAR",
    "MinnesotaVAR",
    "ModelWarning",
    "NoArbitrageVAR",
    "Outlook",
    "RandomWalk",
    "RegimeSwitchingAR",
    "RegimeSwitchingEH",
    "RegimeSwitchingVAR",
    "SamplerWarning",
    "ShadowRateModel",
    "WhiteNoise",
    "acm",
    "backtest",
    "compare",
    "data",
    "diagnostics",
    "eh_test",
    "load",
    "models",
    "ops",
    "outlook",
    "real_time_premia",
    "samplers",
    "save",
    "summary",
]


@_pause.uncollected()
def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line's help need not wait for PyMC."""
    if name in ("data", "diagnostics", "models", "ops", "samplers"):
        return importlib.import_module(f"termzoo.{name}")
    if name in ("Outlook", "outlook"):
        return getattr(importlib.import_module("termzoo._outlook"), name)
    if name in __all__:
        for folder in ("data", "models", "diagnostics"):
            module = importlib.import_module(f"termzoo.{folder}")
            if name in module.__all__ and (folder, name) != ("data", "load"):
                return getattr(module, name)
    raise AttributeError(f"module 'termzoo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
