"""A Metropolis move into and out of long tails, which Hamiltonian moves cross only slowly.

The usual one is that of the log of a scale that may be near zero.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array
from termzoo.samplers.general._mode import Objective

_WIDTH = 4.0  # of the Cauchy proposal, in the density's own standard deviations


def tail_move(
    rng: np.random.Generator, objective: Objective, x: Array, value: float, centre: Array, sd: Array
) -> Array:
    """Propose a new value for one coordinate, most often an outlying one. ``value`` is that at x.

    Only the first coordinates, those that have a ``centre`` and an ``sd``, can be picked.
    """
    if not len(centre):
        return x
    pick, place, threshold = rng.random(3).tolist()
    z = (x[: len(centre)] - centre) / sd
    totals = (1.0 + z * z).cumsum()
    i = totals[:-1].searchsorted(pick * totals[-1])
    old, new = float(z[i]), _WIDTH * math.tan(math.pi * (place - 0.5))
    if abs(new) > 25.0 * _WIDTH or abs(old) > 25.0 * _WIDTH:  # where densities would overflow
        return x
    moved = x.copy()
    moved[i] = centre[i] + sd[i] * new
    picking = (1.0 + new**2) / (1.0 + old**2) * totals[-1] / (totals[-1] + new**2 - old**2)
    proposing = (_WIDTH**2 + new**2) / (_WIDTH**2 + old**2)
    gain = objective(moved)[0] - value + math.log(picking * proposing)
    return moved if math.log1p(-threshold) < gain < math.inf else x
