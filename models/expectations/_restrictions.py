"""The expectations hypothesis for a very long coupon bond, or for two zero-coupon maturities."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from termzoo.data.calendars import SET_THE_INDEX, periods_per_year
from termzoo.data.core import InputError
from termzoo.models.expectations._evidence import NormalPrior
from termzoo.models.priors import from_data
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.expectations import ShortEquation, deviation
from termzoo.ops.linalg import companion


class Restrictions:
    """One equation's slopes are free; the ``solved`` one follows from them and the deviation."""

    solved: int

    def deviation(self, slopes: Array) -> tuple[Array, Array]:
        """Give the deviation, and its Jacobian through one equation and then the other."""
        raise NotImplementedError

    def slopes(self, free: Tensor, gap: Tensor, near: Array) -> Tensor:
        raise NotImplementedError

    def expected_changes(self, slopes: Array) -> Array:
        """Give the loadings on the state of the spread that the hypothesis implies."""
        raise NotImplementedError

    def prior(self, near: Array, tightness: float, diffuse: float) -> NormalPrior:
        """Give the prior with the restrictions linearised at the slopes ``near``."""
        size, solved, free = len(near), self.solved, 1 - self.solved
        gap, jacobian = self.deviation(near)
        parts = np.split(jacobian, 2, axis=1)
        by_gap = np.linalg.inv(parts[solved])
        by_free = -by_gap @ parts[free]
        offset, basis = np.zeros((1 + size, 2)), np.zeros((2 + 2 * size, 1 + size, 2))
        offset[1:, solved] = near[:, solved] - by_gap @ gap - by_free @ near[:, free]
        basis[:2, 0] = np.eye(2)
        basis[2 : 2 + size, 1:, free] = np.eye(size)
        basis[2 : 2 + size, 1:, solved] = by_free.T
        basis *= np.sqrt(diffuse)
        basis[2 + size :, 1:, solved] = np.sqrt(tightness) * by_gap.T
        return NormalPrior(offset, basis)


class PresentValue(Restrictions):
    """Equation (5) of Carriero (2007): the two equations sum to the lagged spread over γ."""

    solved = 1

    def __init__(self, long: pd.DataFrame, lags: int) -> None:
        if (per_year := periods_per_year(long.index)) is None:
            raise InputError(
                "The rows are not indexed by date, so a rate a year cannot be turned into a "
                f"discount for one period. {SET_THE_INDEX}"
            )
        self.discount = 1.0 / (1.0 + long.to_numpy().mean() * (12 / per_year) / 1200)
        self.total = np.eye(2 * lags)[1] / self.discount

    def deviation(self, slopes: Array) -> tuple[Array, Array]:
        return slopes.sum(axis=1) - self.total, np.tile(np.eye(len(slopes)), 2)

    def slopes(self, free: Tensor, gap: Tensor, near: Array) -> Tensor:
        return pt.stack([free, from_data("theory_sum", self.total, "slope") - free + gap], axis=1)

    def expected_changes(self, slopes: Array) -> Array:
        discounted = self.discount * companion(slopes)
        if np.abs(np.linalg.eigvals(discounted)).max() >= 1.0:
            return np.full(len(slopes), np.nan)  # the present value diverges
        return np.linalg.solve(np.eye(len(slopes)) - discounted.T, discounted[0])


class FiniteMaturity(Restrictions):
    """Equation (5) of Bataa, Kim and Osborn (2006). At short maturities it says nothing of the
    spread's equation, so the short rate's is the one that is solved for.
    """

    solved = 0

    def __init__(self, weights: Array) -> None:
        self.weights = weights

    def deviation(self, slopes: Array) -> tuple[Array, Array]:
        return deviation(as_array(slopes), self.weights)

    def slopes(self, free: Tensor, gap: Tensor, near: Array) -> Tensor:
        weights, start = from_data("weights", self.weights), from_data("root", near[:, 0], "slope")
        return pt.stack([ShortEquation()(free, gap, weights, start)[0], free], axis=1)

    def expected_changes(self, slopes: Array) -> Array:
        return np.eye(len(slopes))[1] - self.deviation(slopes)[0]
