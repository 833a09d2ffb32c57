"""The normal law of a panel's unknown cells, were its shocks normal and linear in them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.ops.gaps._band import band_cholesky, band_forward, band_solve

_MEMORY = 36  # the dates over which a cell's effect on the shocks is followed
_NUDGE = 1e-6


class OwnShocks(NamedTuple):
    """A panel's independent shocks once its gaps are filled, as tensors or as arrays."""

    values: Any  # (dates, series), for all the panel's rows but the first
    information: Any  # each one's Fisher information, which is about one over its variance
    cells: Any  # (gaps, 2) the row and the series of each gap, in order of date
    least: Any  # the constant part of each series' variance
    memory: Any  # the weights of a fast and of a slow average of squares in it, and their rates


@kernel
def _gram(effects: Array, starts: np.ndarray, width: int) -> Array:
    """Give J'J as a band. Each row of ``effects`` is a column of J, from its entry ``starts`` on."""
    band = np.zeros((len(effects), width))
    for g in range(len(effects)):
        for back in range(min(g + 1, width)):
            own, other, total = effects[g], effects[g - back, starts[g] - starts[g - back] :], 0.0
            for k in range(len(other)):
                total += own[k] * other[k]
            band[g, back] = total
    return band


class Linearised:
    """Least squares for the ``cells``, around their values ``at``, by finite differences.

    ``shocks`` maps their values to ``OwnShocks.values``. No cell is given a precision under ``floor``.

    Attributes
    ----------
    lower : the band Cholesky factor of the cells' precision.
    table : what ``departures`` needs to know of each cell.
    """

    def __init__(
        self,
        shocks: Callable[[Array], Array],
        at: Array,
        cells: np.ndarray,
        information: Array,
        floor: float = 0.0,
    ) -> None:
        (rows, series), order, here = cells.T, np.arange(len(at)), shocks(at)
        dates, self._weights = np.maximum(rows - 1, 0), np.sqrt(information)
        self._windows = dates[:, None] + np.arange(_MEMORY)
        width = int((order - dates.searchsorted(dates - _MEMORY, "right")).max()) + 1
        self._effects = effects = np.empty((len(at), _MEMORY, here.shape[1]))
        for k in range(width):  # cells that are far apart share one difference
            change = shocks(at + _NUDGE * (order % width == k)) - here
            effects[k::width] = self._weighted(change / _NUDGE)[self._windows[k::width]]
        band = _gram(effects.reshape(len(at), -1), dates * here.shape[1], width)
        band[:, 0] = np.maximum(band[:, 0] * (1.0 + 1e-9), floor)  # the first against rounding
        self.lower = band_cholesky(band)
        places = rows * here.shape[1] + series
        columns = [
            series,
            np.isin(places - here.shape[1], places),
            information[np.minimum(rows, len(here) - 1), series],
            (effects[order, :, series] ** 2).sum(axis=1) / band[:, 0],
        ]
        self.table = np.column_stack(columns)

    def _weighted(self, shocks: Array) -> Array:
        return np.concatenate([shocks * self._weights, np.zeros((_MEMORY, shocks.shape[1]))])

    def offsetting(self, shocks: Array) -> Array:
        """Give the change in the cells that best undoes some shocks."""
        slope = np.einsum("gts,gts->g", self._effects, self._weighted(shocks)[self._windows])
        return -band_solve(self.lower, band_forward(self.lower, slope))
