"""Hidden Markov regimes."""

from termzoo.ops.regimes._hamilton import HamiltonFilter, draw_regimes, smooth_regimes
from termzoo.ops.regimes._labels import AscendingFirst, AscendingProducts
from termzoo.ops.regimes._paths import forecast_switching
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
from termzoo.ops.regimes._switching_kernels import JointDensities
from termzoo.ops.regimes._vector import (
    MarkovSwitchingVAR,
    VectorAutoregression,
    vector_autoregression,
)
from termzoo.ops.regimes._vector_kernels import VectorDensities

__all__ = [
    "AscendingFirst",
    "AscendingProducts",
    "Autoregression",
    "HamiltonFilter",
    "JointDensities",
    "MarkovChain",
    "MarkovChainRV",
    "MarkovSwitchingAR",
    "MarkovSwitchingVAR",
    "SwitchingAR",
    "SwitchingARRV",
    "VectorAutoregression",
    "VectorDensities",
    "autoregression",
    "chain",
    "check_states",
    "draw_regimes",
    "forecast_switching",
    "hamilton_filter",
    "smooth_regimes",
    "vector_autoregression",
]
