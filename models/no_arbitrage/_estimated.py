"""The affine model's state space when its dynamics are sampled."""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt
import scipy

from termzoo import ops
from termzoo.models.no_arbitrage._dynamics import SampledFactors
from termzoo.models.state_space import System
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.state_space import kalman_filter


def affine_system(factors: SampledFactors, parameters: Mapping[str, Tensor]) -> System:
    """Give the system of the yields, the macro series and the surveys."""
    motion, n, count = factors.motion(parameters), factors.count, len(factors.periods)
    periods = np.r_[factors.periods, factors.surveys.periods if factors.surveys else []]
    intercepts, loadings = ops.jsz_loadings(
        parameters["lambda_q"],
        parameters["k_inf_q"],
        motion[2][:n, :n],
        factors.portfolios @ np.eye(count, len(periods)),
        periods,
        factors.per_year,
    )
    loadings = loadings @ np.eye(n, factors.size)  # no yield loads on a macro series
    rows = [(intercepts[:count], loadings[:count])]
    if factors.macro:
        rows.append((np.zeros(len(factors.macro)), np.eye(factors.size)[n:]))
    if factors.surveys:
        windows = factors.surveys.weights()
        constants, slopes, _ = ops.expected_ahead(loadings[count:], *motion[:3], windows)
        bias = parameters.get("survey_bias", 0.0) * (windows @ factors.surveys.bias_shares())
        rows.append((intercepts[count:] + constants + bias, slopes))
    d, Z = map(pt.concatenate, zip(*rows, strict=True))
    return System(d, Z, factors.noise_variance(parameters), *motion)


def exact_portfolios_terms(factors: SampledFactors, y: Array, system: System) -> Array:
    """Give each later date's log density if the portfolios and macro series have no errors.

    The series become those factors, and orthonormal combinations of the yields that are left over.
    """
    count, size, n = len(factors.periods), factors.size, factors.count
    others = y.shape[1] - count
    turn = scipy.linalg.block_diag(
        np.vstack([factors.weights, scipy.linalg.null_space(factors.weights).T]), np.eye(others)
    )
    noise = system.noise_variance.copy()
    noise[:, :n] = noise[:, count : count + size - n] = 0.0
    turned = np.column_stack([y[:, :count] @ turn[:count, :count].T, y[:, count:]])
    arrays = turned, system.intercept @ turn.T, turn @ system.loadings, noise, *system[3:]
    return kalman_filter(*map(as_array, arrays))[0][1:]
