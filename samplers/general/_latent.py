"""Hamiltonian moves of a few parameters together with many unknown cells of a panel."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.ops.compiler import Array, Point, as_array, graph_replace
from termzoo.ops.gaps import Departures, Linearised, OwnShocks, departures, whitened
from termzoo.samplers.core import Density, Stats, Step, conditional_terms, reader, value_shapes
from termzoo.samplers.general._hamiltonian import STATS, Chain

_WHITE = "white_cells__"
_REACH = 1.6  # as in HamiltonianStep
_EVERY = 2  # sweeps of tuning between two looks at the shocks' information
_FIRST_ROUNDS = 4
_NUDGE = 1e-6


class _Coordinates(NamedTuple):
    """The cells are centre + shear @ parameters + the ``departures`` of their white coordinates."""

    centre: Any
    shear: Any
    lower: Any
    table: Any
    memory: Any


class _LatentChain(Chain):
    """A chain whose last ``cells`` numbers are white already, and stay out of the dense metric."""

    cells: int

    def _begin(self, objective: Any, x: Array) -> Array:
        """Climb in the parameters alone. At the joint mode the cells would have no shocks at all."""
        parameters, white = np.split(x, [-self.cells])

        def given_cells(x: Array) -> tuple[float, Array]:
            value, gradient = objective(np.concatenate([x, white]))
            return value, gradient[: len(x)]

        if not len(parameters):
            self._set_metric(parameters, np.eye(0))
            return x
        return np.concatenate([super()._begin(given_cells, parameters), white])

    def _renew(self, positions: Array, gradients: Array) -> None:
        super()._renew(positions[:, : -self.cells], gradients[:, : -self.cells])


class LatentHamiltonianStep(Step):
    """Like ``HamiltonianStep``, when the last variable holds the unknown cells of a panel.

    The cells may be thousands, tightly linked to their neighbours and to the parameters. So they
    move in coordinates that undo those links, which tuning learns from the panel's ``shocks``.
    Those expressions affect only the speed: moves are accepted by the graph's own density.
    """

    name = "latent_hamiltonian"
    stats_dtypes_shapes = STATS
    target_accept = 0.88

    def __init__(
        self,
        vars: Any,
        *,
        shocks: OwnShocks,
        model: pm.Model | None = None,
    ) -> None:
        super().__init__(vars, model)
        model, (*parameters, cells) = self._model, self.vars
        self._shocks, self._least = reader(model, shocks), reader(model, [shocks.least])
        # In the log of a distance to a bound, the Jacobian alone gives a precision of about one.
        self._floor = float(model.rvs_to_transforms[self._variables[-1]] is not None)
        white = pt.tensor(_WHITE, shape=value_shapes(model, [cells])[0])
        known = _Coordinates(pt.dvector(), pt.dmatrix(), pt.dmatrix(), pt.dmatrix(), pt.dvector())
        (least,) = model.replace_rvs_by_values([shocks.least])
        value, log_sizes, _ = Departures()(white, least, *known[2:])
        value += known.centre
        if parameters:
            value += known.shear @ pt.concatenate([x.ravel() for x in parameters])
        terms = conditional_terms(model, self._variables)
        terms = graph_replace(terms, {cells: cells.type.filter_variable(value)}, strict=False)
        terms = [pt.add(*terms, log_sizes.sum())]  # as one term, so the map is undone only once
        self._density = Density(model, terms, [*parameters, white], known)

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self._chain = _LatentChain(self.rng, tune, self.target_accept, _REACH, retry=True)
        self._seen: list[tuple[Array, ...]] = []
        self._left: tuple[Point, Array] | None = None  # the last point, and its white coordinates

    def _split(self, point: Point) -> list[Array]:
        """Give the parameters laid end to end, and the cells."""
        cells = point[self.vars[-1].name]
        return np.split(self._density.ravel(point | {_WHITE: cells}), [-len(cells)])

    def _read(self, point: Point, parameters: Array, cells: Array) -> OwnShocks:
        values = self._density.unravel(np.concatenate([parameters, cells]))
        return OwnShocks(*self._shocks(point | values | {self.vars[-1].name: cells}))

    def _linearised(self, point: Point, parameters: Array, at: Array, information: Array) -> Any:
        """Give the cells' linearised law, and their values after a step towards its mean."""

        def shocks(cells: Array) -> Array:
            return self._read(point, parameters, cells).values

        here = self._read(point, parameters, at)
        law = Linearised(shocks, at, here.cells.astype(np.int64), information, self._floor)
        step, misfit = law.offsetting(here.values), (information * here.values**2).sum()
        tries = (at + step / 2**k for k in range(8))
        return law, next((x for x in tries if (information * shocks(x) ** 2).sum() < misfit), at)

    def _learn(self, point: Point, parameters: Array, cells: Array, information: Array) -> None:
        law, centre = self._linearised(point, parameters, cells, information)
        here, shear = self._read(point, parameters, centre), np.empty((len(cells), len(parameters)))
        for k, nudge in enumerate(_NUDGE * np.eye(len(parameters))):
            change = self._read(point, parameters + nudge, centre).values - here.values
            shear[:, k] = law.offsetting(change / _NUDGE)
        centre = centre - _times(shear, parameters)
        self._known = _Coordinates(centre, shear, law.lower, law.table, here.memory)
        self._left = None

    def _begin(self, point: Point) -> None:
        parameters, cells = self._split(point)
        for _ in range(_FIRST_ROUNDS if self._tuning else 0):
            information = self._read(point, parameters, cells).information
            cells = self._linearised(point, parameters, cells, information)[1]
        self._learn(point, parameters, cells, self._read(point, parameters, cells).information)
        self._chain.cells = len(cells)

    def _tune(self, point: Point) -> None:
        if self._iteration % _EVERY == 0:
            parameters, cells = self._split(point)
            self._seen.append((parameters, cells, self._read(point, parameters, cells).information))
        if self._chain.iteration in self._chain.window_ends and len(self._seen) >= 5:
            self._learn(point, *(np.mean(x, axis=0) for x in zip(*self._seen, strict=True)))
            self._seen = []

    def _map(self, point: Point) -> tuple[Array, tuple[Array, ...]]:
        """Give the cells' centre at a point's parameters, and the arguments of ``departures``."""
        centre = self._known.centre + _times(self._known.shear, self._split(point)[0])
        return centre, (as_array(self._least(point)[0]), *self._known[2:])

    def update(self, point: Point) -> tuple[Point, Stats]:
        name = self.vars[-1].name
        if self._iteration == 0:
            self._begin(point)
        if self._iteration == 0 and self._tuning:
            white = self.rng.standard_normal(self._chain.cells)
        elif self._left and all(point[key] is value for key, value in self._left[0].items()):
            white = self._left[1]
        else:
            centre, arguments = self._map(point)
            white = whitened(point[name] - centre, *arguments)
        moved, stats = self._chain.move(self._density, point | {_WHITE: white}, *self._known)
        white = moved.pop(_WHITE)
        centre, arguments = self._map(point := point | moved)
        point[name] = centre + departures(white, *arguments)[0]
        self._left = dict(point), white
        if self._iteration < max(self._chain.window_ends):
            self._tune(point)
        return point, stats


def _times(matrix: Array, vector: Array) -> Array:
    return np.einsum("ij,j->i", matrix, vector)  # not BLAS, whose rounding depends on its threads
