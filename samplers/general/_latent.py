"""Hamiltonian moves of a few parameters together with many unknown cells of a panel."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm

from termzoo.ops.compiler import Array, Point, PointFunction, Tensor, kernel
from termzoo.ops.gaps import band_cholesky, band_forward, band_solve
from termzoo.samplers.core import Stats, reader
from termzoo.samplers.general._hamiltonian import Chain, HamiltonianStep

_MEMORY = 36  # the dates over which the metric follows a cell's effect on the shocks
_NUDGE = 1e-6
_EVERY = 8  # sweeps of tuning between two looks at the cells' precision
_FIRST_ROUNDS = 3

Shocks = Callable[[Array], tuple[Array, ...]]


@kernel
def _normal_equations(
    effects: Array, dates: np.ndarray, shocks: Array, width: int
) -> tuple[Array, Array]:
    """Give J'J as a band, and -J'e. A cell's row of ``effects`` is its column of J from its date."""
    (cells, length), count, flat = effects.shape, shocks.shape[1], shocks.ravel()
    band, slope = np.zeros((cells, width)), np.zeros(cells)
    for g in range(cells):
        own, first = effects[g], dates[g] * count
        for k in range(min(length, len(flat) - first)):
            slope[g] -= own[k] * flat[first + k]
        for back in range(min(g + 1, width)):
            other, total = effects[g - back, first - dates[g - back] * count :], 0.0
            for k in range(len(other)):
                total += own[k] * other[k]
            band[g, back] = total
    return band, slope


def linearised(shocks: Shocks, x: Array) -> tuple[Array, Array]:
    """Give the band precision of the cells, which end x, and the slope of their log density, were
    the shocks normal and linear in them. Cells that are far apart share one finite difference.
    """
    values, information, rows = shocks(x)
    dates, weight = rows.astype(np.int64), np.sqrt(information)
    cells, first = len(dates), len(x) - len(dates)
    width = int((np.arange(cells) - dates.searchsorted(dates - _MEMORY, "right")).max()) + 1
    change = np.zeros((len(values) + _MEMORY, values.shape[1]))
    effects = np.empty((cells, _MEMORY, values.shape[1]))
    for k in range(width):
        moved = x.copy()
        moved[first + k :: width] += _NUDGE
        change[: len(values)] = (shocks(moved)[0] - values) * weight / _NUDGE
        effects[k::width] = change[dates[k::width, None] + np.arange(_MEMORY)]
    band, slope = _normal_equations(effects.reshape(cells, -1), dates, values * weight, width)
    band[:, 0] *= 1.0 + 1e-9  # against rounding, in long runs of cells
    return band, slope


class _LatentChain(Chain):
    """A chain whose last numbers are cells. Their metric is the mean of their ``linearised`` one."""

    shocks: Shocks

    def _scattered(self, objective: Any, x: Array) -> Array:
        """Draw the cells from their linearised law, or move less far if the density objects."""
        band, slope = linearised(self.shocks, x)
        lower, step = band_cholesky(band), np.zeros(len(x))
        white = band_forward(lower, slope) + self.rng.standard_normal(len(band))
        step[-len(band) :] = band_solve(lower, white)
        least = objective(x)[0] - 3.0 * (len(band) + 3)
        return next((new for k in range(8) if objective(new := x + step / 2**k)[0] > least), x)

    def _begin(self, objective: Any, x: Array) -> Array:
        """Climb in the parameters alone. At the joint mode the cells would have no shocks at all."""
        for _ in range(_FIRST_ROUNDS if self.tune else 0):
            x = self._scattered(objective, x)
        band = linearised(self.shocks, x)[0]
        self.band, self._bands = band_cholesky(band), list[Array]()
        parameters, cells = np.split(x, [-len(band)])

        def given_cells(parameters: Array) -> tuple[float, Array]:
            value, gradient = objective(np.concatenate([parameters, cells]))
            return value, gradient[: len(parameters)]

        if not len(parameters):
            self._set_metric(parameters, np.eye(0))
            return x
        return np.concatenate([super()._begin(given_cells, parameters), cells])

    def _renew(self, positions: Array, gradients: Array) -> None:
        super()._renew(positions[:, : len(self.root)], gradients[:, : len(self.root)])
        self.band, self._bands = band_cholesky(sum(self._bands) / len(self._bands)), []

    def _adapt(self, x: Array, gradient: Array, acceptance: float) -> None:
        if self.iteration % _EVERY == 0 and self.iteration <= max(self.window_ends):
            self._bands.append(linearised(self.shocks, x)[0])
        super()._adapt(x, gradient, acceptance)


class LatentHamiltonianStep(HamiltonianStep):
    """A ``HamiltonianStep`` whose last variable holds a panel's unknown cells, in order of date.

    Neighbouring cells are tightly linked, and may be thousands. So their metric is not dense, but
    the band precision that they would have if the model's shocks were normal and linear in them.

    Three expressions in the graph's variables say what that is. They affect only the speed: the
    moves are accepted by the graph's own density.

    Parameters
    ----------
    shocks : (dates, series) the independent shocks that the filled panel implies.
    information : (dates, series) each shock's Fisher information, about one over its variance.
    dates : for each cell, the first row of ``shocks`` that it moves.
    """

    name = "latent_hamiltonian"

    def __init__(
        self,
        vars: Any,
        *,
        shocks: Tensor,
        information: Tensor,
        dates: Tensor,
        model: pm.Model | None = None,
        **options: Any,
    ) -> None:
        super().__init__(vars, model=model, **options)
        self._read: PointFunction = reader(self._model, [shocks, information, dates])

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self._chain: _LatentChain = _LatentChain(
            self.rng, tune, self.target_accept, self._reach, retry=True
        )

    def update(self, point: Point) -> tuple[Point, Stats]:
        self._chain.shocks = lambda x: self._read(point | self._density.unravel(x))
        return super().update(point)
