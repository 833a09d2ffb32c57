"""Running a graph's steps: PyMC's options, and keeping the draws in memory or on disk."""

from termzoo.models.sampling._chains import Chains
from termzoo.models.sampling._graph import Graph
from termzoo.models.sampling._likelihood import likelihood_terms
from termzoo.models.sampling._options import check_options, is_plain
from termzoo.models.sampling._sample import sample
from termzoo.models.sampling._values import variable_sizes, with_axes
from termzoo.models.sampling._zarr import is_zarr, open_zarr, store_rest

__all__ = [
    "Chains",
    "Graph",
    "check_options",
    "is_plain",
    "is_zarr",
    "likelihood_terms",
    "open_zarr",
    "sample",
    "store_rest",
    "variable_sizes",
    "with_axes",
]
