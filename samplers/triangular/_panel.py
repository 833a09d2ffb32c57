"""Reading a ``TriangularVAR`` from a graph."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.compiler import Array, Tensor
from termzoo.ops.triangular import draw_sizes, own_shocks
from termzoo.ops.var import Residuals, panel_rows
from termzoo.samplers.core import parameters


class Panel(NamedTuple):
    """The variable and its parameters."""

    rv: Tensor
    coefficients: Tensor
    loadings: Tensor
    log_variance: Tensor
    outlier_rate: Tensor
    initial: Tensor
    missing: Tensor
    exogenous: Tensor

    @classmethod
    def of(cls, rv: Tensor) -> "Panel":
        return cls(rv, *parameters(rv))

    def shock_law(self) -> list[Tensor]:
        """Give the (dates, series) shocks, and then the other arguments of ``draw_weights``."""
        shocks = Residuals()(panel_rows(self.rv), self.coefficients)
        return [shocks, self.loadings, self.log_variance, self.outlier_rate]


def draw_weights(
    rng: np.random.Generator, shocks: Array, loadings: Array, log_variance: Array, rate: Array
) -> Array:
    """Draw the outliers, and give the precision that each own shock then has.

    The graph sums them out. A step may draw them afresh, condition on them, and forget them.
    """
    if shocks.shape != log_variance.shape or shocks.shape[1:] != rate.shape:
        raise ValueError("log_variance and outlier_rate must match the dates and the series")
    sizes = draw_sizes(rng, own_shocks(shocks, loadings), log_variance, rate)
    return np.exp(-log_variance) / sizes**2


def each_element(numbers: list[Tensor], variable: Tensor) -> list[Tensor]:
    """Give the numbers of a prior the shape of its variable."""
    return [pt.broadcast_arrays(x, variable)[0] for x in numbers]
