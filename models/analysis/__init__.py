"""What analysts do with a fitted VAR, written once for all of them."""

from termzoo.models.analysis._algebra import projected, rolled_over, rolling_weights
from termzoo.models.analysis._conditions import wanted_values
from termzoo.models.analysis._premium import in_periods, premium_dataset, some_draws
from termzoo.models.analysis._var import FittedVAR, VARModel, labelled_paths, lasting

__all__ = [
    "FittedVAR",
    "VARModel",
    "in_periods",
    "labelled_paths",
    "lasting",
    "premium_dataset",
    "projected",
    "rolled_over",
    "rolling_weights",
    "some_draws",
    "wanted_values",
]
