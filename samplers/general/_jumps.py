"""Metropolis jumps between the modes of a density."""

import math
from collections.abc import Sequence

import numpy as np

from termzoo.ops.compiler import Array
from termzoo.samplers.general._mode import Mode, Objective, separate


def log_mass(mode: Mode) -> float:
    """The Laplace approximation to a mode's log probability, up to a constant."""
    return mode.value + np.linalg.slogdet(mode.root)[1]


def distinct(modes: Sequence[Mode]) -> list[Mode]:
    """Give the converged modes that differ from one another and are not negligible, largest first."""
    kept = separate(sorted((mode for mode in modes if mode.converged), key=log_mass, reverse=True))
    return [mode for mode in kept if log_mass(mode) > log_mass(kept[0]) - 10.0]


class Jumps:
    """Carries a point from its place around one mode to the same place around another.

    The modes' normal approximations form a mixture q. The point picks a component by its
    responsibility and is mapped to one picked by weight. That move is reversible for q, so the
    acceptance ratio is that of the target over q.
    """

    def __init__(self, modes: Sequence[Mode]) -> None:
        self._centres = np.array([mode.position for mode in modes])
        self._roots = np.array([np.linalg.qr(mode.root.T, mode="r").T for mode in modes])
        self._roots *= np.sign(np.diagonal(self._roots, axis1=1, axis2=2))[:, None, :]
        self._whiteners = np.linalg.inv(self._roots)
        masses = np.array([log_mass(mode) for mode in modes])
        weights = np.exp(0.5 * (masses - masses.max()))  # flattened, as the approximation is rough
        self._weights = weights / weights.sum()
        self._log_heights = np.log(self._weights) - np.linalg.slogdet(self._roots)[1]

    def _locate(self, x: Array) -> tuple[Array, Array, float]:
        """Give x in each component's coordinates, their responsibilities, and log q(x)."""
        white = np.einsum("mij,mj->mi", self._whiteners, x - self._centres)
        logs = self._log_heights - 0.5 * (white * white).sum(axis=1)
        heights = np.exp(logs - logs.max())
        return white, heights / heights.sum(), logs.max() + math.log(heights.sum())

    def move(self, rng: np.random.Generator, objective: Objective, x: Array) -> Array:
        white, responsibilities, log_q = self._locate(x)
        first, second, threshold = rng.random(3)
        source = responsibilities.cumsum()[:-1].searchsorted(first)
        target = self._weights.cumsum()[:-1].searchsorted(second)
        if source == target:
            return x
        new = self._centres[target] + self._roots[target] @ white[source]
        gain = objective(new)[0] - self._locate(new)[2] - objective(x)[0] + log_q
        return new if math.log(threshold) < gain else x
