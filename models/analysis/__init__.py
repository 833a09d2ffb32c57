"""What analysts do with a fitted VAR, written once for all of them.

A model that is not a plain VAR can still have scenarios. It calls ``read_scenario``, then
``solve_scenario`` on the ``dense_paths`` of each batch of draws, and last ``scenario_dataset``.
"""

from termzoo.models.analysis._algebra import rolled_over, rolling_weights
from termzoo.models.analysis._condition import Condition
from termzoo.models.analysis._conditions import Scenario, position, read_scenario
from termzoo.models.analysis._fitted import FittedVAR, labelled_paths, lasting
from termzoo.models.analysis._plausibility import scenario_dataset
from termzoo.models.analysis._premium import in_periods, premium_dataset
from termzoo.models.analysis._solver import LinearPaths, Solution, dense_paths, solve_scenario
from termzoo.models.analysis._var import VARModel

__all__ = [
    "Condition",
    "FittedVAR",
    "LinearPaths",
    "Scenario",
    "Solution",
    "VARModel",
    "dense_paths",
    "in_periods",
    "labelled_paths",
    "lasting",
    "position",
    "premium_dataset",
    "read_scenario",
    "rolled_over",
    "rolling_weights",
    "scenario_dataset",
    "solve_scenario",
]
