"""Hamiltonian Monte Carlo with a compiled trajectory and a dense, learnt metric."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
from threadpoolctl import ThreadpoolController

from termzoo.data.core import InputError, check_positive
from termzoo.ops.compiler import Array, Point, Program, kernel
from termzoo.samplers.core import (
    Density,
    Starts,
    Stats,
    Step,
    conditional_terms,
    log_density,
)
from termzoo.samplers.general._jumps import Jumps, distinct
from termzoo.samplers.general._mode import find_mode
from termzoo.samplers.general._tails import tail_move

_TARGET_ACCEPT = 0.88
_WINDOW_ENDS = (0.12, 0.35, 0.8)  # shares of the tuning at which the metric is renewed
_MOST_LEAPS, _REACH = 200, 2.6
_DIVERGENT, _FINER = 1000.0, 8  # the error in energy, and how much shorter a second try steps
STATS: dict[str, Any] = {
    "hmc_acceptance": (float, []),
    "hmc_step_size": (float, []),
    "hmc_leaps": (int, []),
    "hmc_diverging": (bool, []),
}


@kernel
def _trajectory(
    program: Program, start: Array, momentum: Array, root: Array, size: float, leaps: int
) -> tuple[Array, Array, Array, float]:
    """Leapfrog in whitened coordinates. Gives the end, both gradients, and the energy error.

    Any numbers beyond those that ``root`` covers are taken to be white already.
    """
    n = len(root)
    x = start.copy()
    first = last = log_density(program, x)
    error = first[0]
    for i in range(len(x)):
        error -= 0.5 * momentum[i] ** 2
    for leap in range(leaps + 1):
        kick = size if 0 < leap < leaps else 0.5 * size
        for i in range(n):
            for j in range(n):
                momentum[j] += kick * root[i, j] * last[1 + i]
        for i in range(n, len(x)):
            momentum[i] += kick * last[1 + i]
        if leap < leaps:
            for i in range(n):
                for j in range(n):
                    x[i] += size * root[i, j] * momentum[j]
            for i in range(n, len(x)):
                x[i] += size * momentum[i]
            last = log_density(program, x)
            if not math.isfinite(last[0]):
                return x, first, last, np.inf
    for i in range(len(x)):
        error += 0.5 * momentum[i] ** 2
    return x, first, last, error - last[0]


def _chance(error: float) -> float:
    return math.exp(-max(error, 0.0)) if math.isfinite(error) else 0.0


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> Any:
    """Limit BLAS, so that its rounding cannot depend on the number of cores."""
    return _thread_pools().limit(limits=1)


def _renewed(root: Array, positions: Array, gradients: Array) -> Array:
    """Move the metric to the geometric mean of cov(positions) and inv(cov(gradients)).

    Both estimate the covariance of a normal target, and their errors largely cancel.
    """

    def covariance(draws: Array) -> Array:
        centred = draws - draws.mean(axis=0)
        return (centred.T @ centred + 3.0 * np.eye(len(root))) / (len(draws) + 3.0)

    sizes, axes = np.linalg.eigh(covariance(gradients @ root))
    half = axes * np.sqrt(sizes)
    middle = half.T @ covariance(np.linalg.solve(root, positions.T).T) @ half
    middle_sizes, middle_axes = np.linalg.eigh(middle)
    return root @ (axes / np.sqrt(sizes)) @ (middle_axes * middle_sizes**0.25)


class Chain:
    """One chain's Hamiltonian transitions on a ``Density``, and their tuning.

    With ``retry``, a trajectory that diverges is run again in shorter steps, and counts as a
    divergence only if it does so again.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        tune: int,
        target: float,
        reach: float = _REACH,
        retry: bool = False,
    ) -> None:
        self.retry = retry
        self.rng, self.tune, self.target, self.reach, self.iteration = rng, tune, target, reach, 0
        self.starts: list[Array] = []
        self.jumps: Jumps | None = None
        self.window_ends = {int(share * tune) for share in _WINDOW_ENDS}
        self.history: list[tuple[Array, Array]] = []
        self.log_size = self.average_log_size = math.log(0.4)
        self.since_renewal = 0

    def _set_metric(self, centre: Array, root: Array) -> None:
        self.centre, self.root = centre, np.ascontiguousarray(root)
        self.sd = np.sqrt((root * root).sum(axis=1))

    def _begin(self, objective: Callable[[Array], tuple[float, Array]], x: Array) -> Array:
        """Take the first metric from the main mode. If tuning, start widely dispersed around it."""
        with one_thread():
            found = [find_mode(objective, start) for start in (x, *self.starts)]
            mode, *others = distinct(found) or [max(found, key=lambda mode: mode.value)]
            self.jumps = Jumps([mode, *others]) if others else None
            self._set_metric(mode.position, mode.root)
            offset = 1.5 * self.root @ self.rng.standard_normal(len(x))
        if not np.isfinite(mode.value):
            raise pm.exceptions.SamplingError(
                "The density is zero at the starting point. Check the priors, or give initvals."
            )
        while self.tune and objective(mode.position + offset)[0] < mode.value - 3.0 * (len(x) + 3):
            offset /= 2.0
        return mode.position + offset if self.tune else x

    def _renew(self, positions: Array, gradients: Array) -> None:
        with one_thread():
            root = _renewed(self.root, positions, gradients)
        self._set_metric(np.median(positions, axis=0), root)

    def _adapt(self, x: Array, gradient: Array, acceptance: float) -> None:
        self.since_renewal += 1
        self.log_size += 2.0 * (acceptance - self.target) / (self.since_renewal + 4) ** 0.6
        self.log_size = min(self.log_size, 0.2)
        self.average_log_size += (self.log_size - self.average_log_size) / self.since_renewal**0.75
        self.history.append((x, gradient))
        if self.iteration in self.window_ends and len(self.history) >= 20:
            positions, gradients = map(np.array, zip(*self.history, strict=True))
            self._renew(positions, gradients)
            self.history, self.since_renewal = [], 0
        if self.iteration == self.tune:
            self.log_size = self.average_log_size

    def move(self, density: Density, point: Point, *extras: Array) -> tuple[Point, Stats]:
        """Give new values of the density's variables."""
        x, target = density.ravel(point), density.given(point, *extras)
        if self.iteration == 0:
            x = self._begin(target, x)
        if self.jumps:
            x = self.jumps.move(self.rng, target, self.jumps.move(self.rng, target, x))
        jitter, duration, threshold = self.rng.random(3).tolist()
        # Occasional short steps get through stiff regions. A duration of pi / 2 carries a
        # normal target to an independent point; longer ones reach into skewed tails.
        size = math.exp(self.log_size + 0.25 - 1.2 * jitter**3)
        leaps = min(math.ceil((1.1 + self.reach * duration) / size), _MOST_LEAPS)
        momentum = self.rng.standard_normal(len(x))
        path = target.program, x, momentum.copy(), self.root, size, leaps
        end, first, last, error = _trajectory(*path)
        acceptance = chance = _chance(error)
        if self.retry and not error < _DIVERGENT:
            # Delayed rejection (Modi, Barnett and Carpenter 2024). The move is reversible if the
            # long steps would also diverge on the way back.
            fine = self.root, size / _FINER, leaps * _FINER
            end, _, last, error = _trajectory(target.program, x, momentum, *fine)
            back = _trajectory(target.program, end, -momentum, *path[3:])[3]
            chance = 0.0 if back < _DIVERGENT else _chance(error)
        x, here = (end, last) if threshold < chance else (x, first)
        self.iteration += 1
        if self.iteration <= self.tune:
            self._adapt(x, here[1:], acceptance)
        x = tail_move(self.rng, target, x, here[0], self.centre, self.sd)
        values = acceptance, size, leaps, not error < _DIVERGENT
        return density.unravel(x), dict(zip(STATS, values, strict=True))


class HamiltonianStep(Step):
    """A general step for continuous variables, under whatever density the graph gives them.

    It learns a dense metric, so it suits up to a few hundred correlated numbers. While tuning, a
    chain first climbs to the conditional mode and restarts from a wide normal around it.

    ``starts`` are further points to climb from, each a dict of values by variable name. If they
    lead to other modes, the step also makes Metropolis jumps between the modes.

    A trajectory lasts 1.1 plus a random share of ``reach``, in units where pi / 2 carries a normal
    target to an independent point. About 1 is enough, and faster, for a target that is nearly normal.

    Tuning sets the step size so that a share ``target_accept`` of the trajectories is accepted. A
    higher share gives shorter steps, and fewer divergences. With ``retry``, a trajectory that diverges
    is run again in shorter steps, which suits a posterior with a few stiff corners.
    """

    name = "hamiltonian"
    stats_dtypes_shapes = STATS

    def __init__(
        self,
        vars: Any,
        *,
        starts: Sequence[Mapping[str, Any]] = (),
        reach: float = _REACH,
        target_accept: float = _TARGET_ACCEPT,
        retry: bool = False,
        model: pm.Model | None = None,
    ) -> None:
        if not 0.0 < target_accept < 1.0:
            raise InputError(f"target_accept is {target_accept}; use a number between 0 and 1.")
        self._reach, self.target_accept = check_positive("reach", reach), target_accept
        self._retry = retry
        super().__init__(vars, model)
        self._starts = Starts(self._model, self._variables, starts)
        self._density = Density(
            self._model, conditional_terms(self._model, self._variables), self.vars
        )

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self._chain = Chain(self.rng, tune, self.target_accept, self._reach, self._retry)

    def update(self, point: Point) -> tuple[Point, Stats]:
        if self._iteration == 0 and self._tuning:
            self._chain.starts = [self._density.ravel(start) for start in self._starts.near(point)]
        moved, stats = self._chain.move(self._density, point)
        return point | moved, stats
