"""Births, deaths and shifts of one path's breaks, with its levels integrated out.

Given everything else, a stretch between two breaks meets the data only through two sums, so a move
costs a few operations for each break, and none for each date. ``sums`` (dates + 1, 2) are running
sums: for a coefficient, of x² / h and x y / h; for a log variance, of the observations and their
``squares``. There a normal approximates each stretch's likelihood, and ``error`` tells by how much.

``edges`` are the first date of the part that moves, its ``count`` breaks, and the date after it.
"""

import math
from typing import NamedTuple

import numpy as np

from termzoo.ops.compiler import Array, kernel
from termzoo.samplers.breaks._break_law import size_prior, size_step

_REACH, _BORROWED = (
    6,
    0.15,
)  # dates on each side that steady a short stretch's variance; their weight
_LONGEST_GAP = 24
# Where each kind of move ends on the unit interval. A birth is as likely as the death that undoes it.
_BIRTH, _DEATH, _TWINS, _TWO_DEATHS, _SHIFT = 0.25, 0.5, 0.59, 0.68, 0.85


class Window(NamedTuple):
    """The dates from ``start`` to before ``stop``, whose breaks move, and what holds them in place."""

    start: int
    stop: int
    outside: int  # how many breaks lie elsewhere
    mean: float  # of the first level
    spread: float  # its variance
    precision: float  # of what later dates say about the last level
    shift: float  # that precision times its mean
    squares: bool


class Prior(NamedTuple):
    """As in a ``law``. With ``alpha`` the probability is integrated out; without ``shape`` the
    variance stays as it is.
    """

    probability: float
    alpha: float
    beta: float
    shape: float
    scale: float


@kernel
def _stretch(sums: Array, a: int, b: int, squares: bool) -> tuple[float, float, float]:
    """Give the log likelihood of a level v as height + slope v - curvature v² / 2, in reverse."""
    first, second = sums[b, 0] - sums[a, 0], sums[b, 1] - sums[a, 1]
    if not squares or first == 0.0:
        return first, second, 0.0
    a, b = max(a - _REACH, 0), min(b + _REACH, len(sums) - 1)
    variance = second + _BORROWED * (sums[b, 1] - sums[a, 1]) + 1e-200
    variance /= first + _BORROWED * (sums[b, 0] - sums[a, 0])
    level, curvature = math.log(variance), 0.5 * second / variance
    slope = curvature - 0.5 * first
    height = -0.5 * first * level - curvature - (slope + 0.5 * curvature * level) * level
    return curvature, slope + curvature * level, height


@kernel
def error(sums: Array, edges: np.ndarray, levels: Array) -> float:
    """Give the log likelihood of a log variance's levels, less its approximation."""
    total = 0.0
    for i, level in enumerate(levels):
        a, b = edges[i], edges[i + 1]
        curvature, slope, height = _stretch(sums, a, b, True)
        total -= 0.5 * (sums[b, 0] - sums[a, 0]) * level
        total -= 0.5 * (sums[b, 1] - sums[a, 1]) * math.exp(-level)
        total -= height + (slope - 0.5 * curvature * level) * level
    return total


@kernel
def _evidence(sums: Array, edges: np.ndarray, count: int, window: Window, variance: float) -> float:
    """Give the log likelihood of the breaks, by an information filter from the last to the first."""
    precision, shift, total, product = window.precision, window.shift, 0.0, 1.0
    for i in range(count, -1, -1):
        curvature, slope, height = _stretch(sums, edges[i], edges[i + 1], window.squares)
        precision, shift = precision + curvature, shift + slope
        jump = variance if i else window.spread
        keep = 1.0 / (1.0 + jump * precision)
        total, product = total + height + 0.5 * jump * keep * shift**2, product * keep
        precision, shift = keep * precision, keep * shift
        if product < 1e-100:
            total, product = total + 0.5 * math.log(product), 1.0
    return total + 0.5 * math.log(product) + (shift - 0.5 * precision * window.mean) * window.mean


@kernel
def draw_levels(
    rng: np.random.Generator, sums: Array, edges: np.ndarray, window: Window, variance: float
) -> Array:
    """Draw the level between each two ``edges``."""
    later, levels = np.empty((len(edges) - 1, 2)), np.empty(len(edges) - 1)
    precision, shift, level = window.precision, window.shift, window.mean
    for i in range(len(levels) - 1, -1, -1):
        curvature, slope, _ = _stretch(sums, edges[i], edges[i + 1], window.squares)
        later[i, 0], later[i, 1] = precision + curvature, shift + slope
        keep = 1.0 / (1.0 + variance * later[i, 0])
        precision, shift = keep * later[i, 0], keep * later[i, 1]
    for i in range(len(levels)):
        jump = variance if i else window.spread
        keep = 1.0 / (1.0 + jump * later[i, 0])
        level = keep * (level + jump * later[i, 1]) + math.sqrt(jump * keep) * rng.standard_normal()
        levels[i] = level
    return levels


@kernel
def _odds(prior: Prior, count: int, dates: int) -> float:
    """Give the prior odds of one more break at a given date, beside ``count`` others."""
    if math.isnan(prior.alpha):
        return prior.probability / (1.0 - prior.probability)
    return (prior.alpha + count) / (prior.beta + dates - count - 1)


@kernel
def _gap(uniform: float) -> int:
    return 1 + int(_LONGEST_GAP * uniform**2)


@kernel
def _twin_odds(prior: Prior, count: int, dates: int, gap: int) -> float:
    """The same for two more breaks, over the chance that ``_gap`` gives their distance."""
    chance = (math.sqrt(gap) - math.sqrt(gap - 1)) / math.sqrt(_LONGEST_GAP)
    odds = _odds(prior, count, dates) * _odds(prior, count + 1, dates)
    return odds / chance if gap <= _LONGEST_GAP else np.inf


@kernel
def _propose(
    rng: np.random.Generator,
    kind: float,
    edges: np.ndarray,
    count: int,
    window: Window,
    prior: Prior,
    dates: int,
) -> tuple[tuple[int, int, int, int], float]:
    """Give an edit for ``_edited``, and its ratio of priors and proposals: zero if there is none."""
    width, total, u = window.stop - window.start, count + window.outside, rng.random()
    date, i = window.start + int(u * width), 1 + int(u * count)
    if kind < _BIRTH:
        return (0, 0, date, date), _odds(prior, total, dates) * width / (count + 1)
    if _DEATH <= kind < _TWINS:
        gap = _gap(rng.random())
        return (0, 0, date, date + gap), _twin_odds(prior, total, dates, gap) * width / (count + 1)
    if kind < _DEATH and count:
        return (i, 1, 0, -1), count / (width * _odds(prior, total - 1, dates))
    if _TWINS <= kind < _TWO_DEATHS and count > 1:
        i = 1 + int(u * (count - 1))
        odds = _twin_odds(prior, total - 2, dates, edges[i + 1] - edges[i])
        return (i, 2, 0, -1), (count - 1) / (width * odds)
    if kind >= _TWO_DEATHS and count:
        u = 2.0 * rng.random() - 1.0
        date = edges[i] + (_gap(u) if u > 0.0 else -_gap(-u))
        return (i, 1, date, date), 1.0
    return (0, 0, 0, -1), 0.0


@kernel
def _edited(edges: np.ndarray, count: int, edit: tuple[int, int, int, int], out: np.ndarray) -> int:
    """Drop ``gone`` breaks from the i-th on, and add those at ``first`` and ``last`` if they are in
    that order. Gives the new count, or -1 if another break lies at or between them.
    """
    i, gone, first, last = edit
    n, waiting, out[0] = 0, first <= last, edges[0]
    for k in range(1, count + 2):
        if i <= k < i + gone:
            continue
        if waiting and edges[k] >= first:
            if edges[k] <= last:
                return -1
            out[n + 1], out[n + 2] = first, last
            n, waiting = n + 1 + (last > first), False
        n += 1
        out[n] = edges[k]
    return n - 1


@kernel
def walk(
    rng: np.random.Generator,
    sums: Array,
    given: np.ndarray,
    window: Window,
    prior: Prior,
    variance: float,
    moves: int,
    free: bool,
) -> tuple[np.ndarray, float]:
    """Give the edges and the variance after some Metropolis moves, which together are reversible.

    Breaks come and go singly or as neighbours, since a brief episode needs two at once. Unless they
    are ``free``, only the variance moves.
    """
    count, room = len(given) - 2, window.stop - window.start + 4
    edges, other, sized = np.empty(room, np.int64), np.empty(room, np.int64), prior.shape > 0.0
    for k in range(len(given)):
        edges[k] = given[k]
    current = _evidence(sums, edges, count, window, variance)
    for _ in range(moves):
        kind = rng.random() * (1.0 if sized else _SHIFT) if free else 1.0
        if kind >= _SHIFT:
            new = variance * math.exp(size_step(rng))
            proposed = _evidence(sums, edges, count, window, new)
            gain = size_prior(prior.shape, prior.scale, new)
            gain -= size_prior(prior.shape, prior.scale, variance)
            if rng.random() < math.exp(gain + proposed - current):
                current, variance = proposed, new
            continue
        edit, ratio = _propose(rng, kind, edges, count, window, prior, len(sums) - 1)
        inside = edit[2] > edit[3] or (window.start <= edit[2] and edit[3] < window.stop)
        n = _edited(edges, count, edit, other) if ratio and inside else -1
        if n < 0:
            continue
        proposed = _evidence(sums, other, n, window, variance)
        if rng.random() < ratio * math.exp(proposed - current):
            current, count = proposed, n
            for k in range(n + 2):
                edges[k] = other[k]
    return edges[: count + 2], variance
