"""Geweke's test of single moves: from draws of the joint distribution, each must change no mean.

Independent starts give far more power than one chain, and a move cannot hide behind the others.
"""

import numpy as np
import pytest
from scipy import stats

from support.geweke import FAIL, PASS
from termzoo.samplers.breaks import _break_kernels as kernels
from termzoo.samplers.breaks._break_law import (
    ALPHA,
    BETA,
    PROBABILITY,
    SCALE,
    SHAPE,
    VARIANCE,
    draw_law,
)
from termzoo.samplers.breaks._break_singly import move_coefficients, move_log_variance
from termzoo.samplers.breaks._break_sums import running_sums

DATES, CASES, CHANCES = 14, 8000, np.array([0.3, 0.7])
X = np.random.default_rng(1).normal([1, 0, 1], [0, 2, 0.5], (DATES, 3))


def from_prior(rng, terms, held):
    """Give laws, breaks and paths. What is ``held`` has no prior."""
    law = np.empty((CASES, 8, terms))
    law[:] = np.array([0.3, 0.8, 0.2, 1.0, 1.5, 6.0, 2.0, 1.0])[:, None]
    law[:, SCALE] *= [1.0, 0.2, 2.0][:terms]
    law[:, SHAPE] += [0.0, 1.5, -0.5][:terms]
    if held == "probability":
        law[:, [ALPHA, BETA]] = np.nan
    else:
        law[:, PROBABILITY] = rng.beta(law[:, ALPHA], law[:, BETA])
    law[:, VARIANCE] = law[:, SCALE] / rng.gamma(law[:, SHAPE])
    breaks = 1.0 * (rng.random((CASES, terms, DATES)) < law[:, PROBABILITY, :, None])
    jumps = breaks * rng.normal(0, np.sqrt(law[:, VARIANCE, :, None]), breaks.shape)
    return law, breaks, rng.normal(0.3, np.sqrt(0.8), (CASES, terms, 1)) + jumps.cumsum(axis=2)


def largest_z(before, after):
    """Compare each statistic's location and spread. Most must have moved for that to mean much."""
    both = np.vstack(
        [np.hstack([x.reshape(CASES, -1) for x in group]) for group in (before, after)]
    )
    ranks = stats.rankdata(both, axis=0) / len(both) - 0.5
    change = np.subtract(*np.split(np.hstack([ranks, ranks**2]), 2))
    moved = change.std(axis=0) > 0
    assert moved.mean() > 0.5
    return np.abs(stats.ttest_1samp(change[:, moved], 0).statistic).max()


def statistics(law, breaks, *others):
    twins = (breaks[..., 1:] * breaks[..., :-1]).sum(axis=2)
    counts = breaks.sum(axis=2)
    found = law[:, PROBABILITY : VARIANCE + 1], breaks, twins, counts, counts * law[:, VARIANCE]
    return [np.copy(x) for x in (*found, *others)]


def regressions(rng, held):
    law, breaks, paths = from_prior(rng, 3, held)
    on = 1.0 * (rng.random((CASES, 3)) < [1.0, *CHANCES])
    y = np.einsum("tj,cjt,cj->ct", X, paths, on) + rng.normal(0, 1.5, (CASES, DATES))
    y[:, 4] = np.nan
    return y, on, breaks, law, paths


def verdict(z, wrong):
    return z > FAIL if wrong else z < PASS


CHECKS = pytest.mark.parametrize(("held", "wrong"), [("", 0), ("probability", 0), ("", 1)])


@CHECKS
def test_handing_breaks_to_another_term(held, wrong):
    rng = np.random.default_rng(2)
    y, on, breaks, law, _ = regressions(rng, held)
    before, chances = statistics(law, breaks, on), 1 - CHANCES if wrong else CHANCES
    for series, *state in zip(y, on, breaks, law, strict=True):
        data = kernels.regression_data(series, X, np.array([2.25]))
        kernels._hand_over(rng, data, running_sums(*data), tuple(state), chances, True)
    assert verdict(largest_z(before, statistics(law, breaks, on)), wrong)


@CHECKS
def test_moving_each_coefficient_given_the_others(held, wrong):
    rng = np.random.default_rng(3)
    y, on, breaks, law, paths = regressions(rng, held)

    def now():
        misfit = np.nansum((y - np.einsum("tj,cjt,cj->ct", X, paths, on)) ** 2, axis=1)
        return statistics(law, breaks, paths[..., ::6], misfit)

    before = now()
    law[:, ALPHA] += 0.3 * wrong
    for series, path, *state in zip(y, paths, on, breaks, law, strict=True):
        data = kernels.regression_data(series, X, np.array([2.25]))
        move_coefficients(rng, data, tuple(state), path, True)
        draw_law(rng, path, *state[1:])
    assert verdict(largest_z(before, now()), wrong)


@CHECKS
def test_moving_a_log_variance_by_windows(held, wrong):
    rng = np.random.default_rng(4)
    law, breaks, paths = from_prior(rng, 1, held)
    shocks = rng.normal(0, np.exp(paths[:, 0, :, None] / 2))
    shocks[:, 4] = np.nan

    def now():
        misfit = np.nansum(shocks[..., 0] ** 2 / np.exp(paths[:, 0]), axis=1)
        return statistics(law, breaks, paths, misfit)

    before = now()
    for series, path, row, own in zip(shocks * (1 + 0.1 * wrong), paths, breaks, law, strict=True):
        for _ in range(3):
            move_log_variance(rng, series, path[0], row[0], own)
            draw_law(rng, path, row, own)
    assert verdict(largest_z(before, now()), wrong)
