"""The law of a path's breaks: how often they come, how large they are, and the priors of both.

A ``law`` has the rows named below and a column for each path. A prior is NaN where its parameter is
not drawn.
"""

import math

import numpy as np

from termzoo.ops.compiler import Array, kernel

MEAN, INITIAL_VARIANCE, PROBABILITY, VARIANCE, ALPHA, BETA, SHAPE, SCALE = range(8)


@kernel
def size_prior(shape: float, scale: float, variance: float) -> float:
    """Give the log density of the log of an inverse gamma variance, up to a constant."""
    return -shape * math.log(variance) - scale / variance


@kernel
def size_density(law: Array, j: int, variance: float) -> float:
    """The same with its constant, for comparing one path's prior with another's."""
    shape, scale = law[SHAPE, j], law[SCALE, j]
    return size_prior(shape, scale, variance) + shape * math.log(scale) - math.lgamma(shape)


@kernel
def size_step(rng: np.random.Generator) -> float:
    """Propose a change in the log of a break variance. Some span orders of magnitude, as a
    heavy-tailed prior can leave one mode of negligible breaks and another of huge ones.
    """
    return (2.0 * rng.random() - 1.0) * (2.5 if rng.random() < 0.6 else 12.0)


@kernel
def _draw_law(rng: np.random.Generator, law: Array, j: int, dates: float, counts: Array) -> None:
    """``counts`` are the number of breaks, how many were measured, and their sum of squares."""
    if not math.isnan(law[ALPHA, j]):
        yes = rng.standard_gamma(law[ALPHA, j] + counts[0])
        no = rng.standard_gamma(law[BETA, j] + dates - counts[0])
        law[PROBABILITY, j] = min(max(yes / (yes + no), 1e-300), 1.0 - 1e-15)
    if not math.isnan(law[SHAPE, j]):
        gamma = rng.standard_gamma(law[SHAPE, j] + 0.5 * counts[1])
        law[VARIANCE, j] = (law[SCALE, j] + 0.5 * counts[2]) / max(gamma, 1e-100)


@kernel
def draw_law(rng: np.random.Generator, paths: Array, breaks: Array, law: Array) -> None:
    """Draw the break probabilities and variances given the paths."""
    for j in range(len(paths)):
        counts = np.zeros(3)
        for t in range(paths.shape[1]):
            if breaks[j, t]:
                step = paths[j, t] - (paths[j, t - 1] if t else law[MEAN, j])
                if t == 0:  # only the sum of this jump and the initial value is known
                    share = law[VARIANCE, j] / (law[VARIANCE, j] + law[INITIAL_VARIANCE, j])
                    sd = math.sqrt(share * law[INITIAL_VARIANCE, j])
                    step = share * step + sd * rng.standard_normal()
                counts[0], counts[1], counts[2] = counts[0] + 1, counts[1] + 1, counts[2] + step**2
        _draw_law(rng, law, j, float(paths.shape[1]), counts)


@kernel
def from_prior(rng: np.random.Generator, breaks: Array, law: Array, j: int, free: bool) -> None:
    _draw_law(rng, law, j, 0.0, np.zeros(3))
    for t in range(breaks.shape[1] if free else 0):
        breaks[j, t] = rng.random() < law[PROBABILITY, j]
