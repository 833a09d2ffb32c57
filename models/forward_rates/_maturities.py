"""What follows from a curve's maturities alone."""

from typing import NamedTuple

import numpy as np
import scipy

from termzoo.ops.compiler import Array

_PARENTS = 3  # enough for a level, a slope and a curvature
_SHORTEST_FLOOR, _FLOOR = 0.005, 0.02  # in percent
_PATCHY = 0.2  # the share of the dates that a maturity may lack, beyond what the fullest lacks


def forward_matrix(months: Array, step: float) -> Array:
    """Give F, such that F y is the change over ``step`` months that forward rates imply.

    Yields are interpolated linearly, and the first and last segments are continued.
    """
    own, n = np.eye(len(months)), months[:, None]
    at = scipy.interpolate.make_interp_spline(months, own, k=1)
    return ((n + step) * at(months + step) - step * at(step)) / n - own


class Neighbours(NamedTuple):
    links: Array  # (links, 2) positions of a maturity and of a parent
    centre: Array  # one for the nearest parent, and zero for the others
    floor: Array  # the least sd of each maturity's own shock


def neighbours(months: Array, absent: Array | None = None) -> Neighbours:
    """Link each maturity to the nearest of those before it, from coarse to fine.

    The shortest comes first, and then always the one farthest in log maturity from all before it.
    Later shocks are thus small departures from an interpolation, which keeps curves smooth.

    The floor falls with the distance to the nearest parent. Without it, the all but exact fit of a
    smoothed curve's inner maturities would decide the parameters that all maturities share.

    Maturities that are ``absent`` for a large share of the dates come last, the emptiest at the
    very end. As parents, their unknown values would be free to explain away the others' shocks.
    """
    distance = np.abs(np.log(months[:, None] / months)).round(9)
    lack = np.zeros(len(months)) if absent is None else absent - absent.min()
    rank = np.where(lack > _PATCHY, lack, 0.0)
    order, links, centre = [int(rank.argmin())], [], []
    floor = np.full(len(months), _SHORTEST_FLOOR)
    while len(order) < len(months):
        rank[order] = np.inf
        new = int(np.where(rank == rank.min(), distance[:, order].min(axis=1), -1.0).argmax())
        parents = sorted(order, key=distance[new].__getitem__)[:_PARENTS]
        links += [(new, parent) for parent in parents]
        centre += [1.0] + [0.0] * (len(parents) - 1)
        floor[new] = _FLOOR * min(distance[new, parents[0]], 1.0) if new else _SHORTEST_FLOOR
        order.append(new)
    return Neighbours(np.array(links), np.array(centre), floor)
