"""Hidden Markov regimes."""

from termzoo.ops.regimes._hamilton import HamiltonFilter, draw_regimes, smooth_regimes
from termzoo.ops.regimes._switching import (
    Autoregression,
    MarkovChain,
    MarkovChainRV,
    MarkovSwitchingAR,
    SwitchingAR,
    SwitchingARRV,
    autoregression,
    chain,
    check_states,
    hamilton_filter,
)
from termzoo.ops.regimes._switching_kernels import JointDensities, forecast_switching

__all__ = [
    "Autoregression",
    "HamiltonFilter",
    "JointDensities",
    "MarkovChain",
    "MarkovChainRV",
    "MarkovSwitchingAR",
    "SwitchingAR",
    "SwitchingARRV",
    "autoregression",
    "chain",
    "check_states",
    "draw_regimes",
    "forecast_switching",
    "hamilton_filter",
    "smooth_regimes",
]
