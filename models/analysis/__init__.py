"""What analysts do with a fitted VAR, written once for all of them."""

from termzoo.models.analysis._algebra import rolled_over
from termzoo.models.analysis._premium import in_periods, premium_dataset, some_draws
from termzoo.models.analysis._var import FittedVAR, VARModel, labelled_paths, lasting

__all__ = [
    "FittedVAR",
    "VARModel",
    "in_periods",
    "labelled_paths",
    "lasting",
    "premium_dataset",
    "rolled_over",
    "some_draws",
]
