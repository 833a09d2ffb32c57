"""Nelson-Siegel loadings, and what makes them free of arbitrage.

In Christensen, Diebold and Rudebusch (2011) the short rate is level plus slope, and the risk-neutral
factors follow dx = -K x ds + S dW. With d the decay, both exp(-K s) and a bond's exposures B(s) are
linear in f(s) = (1, s, exp(-d s), s exp(-d s)). So all that is needed is the integral of f f'.
Time is in months, and rates are in percent a year.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from termzoo.ops.compiler import Tensor

_POWERS, _RATES = np.array([0, 1, 0, 1]), np.array([0, 0, 1, 1])
_CELLS = (3 * np.add.outer(_RATES, _RATES) + np.add.outer(_POWERS, _POWERS)).ravel()


def nelson_siegel_loadings(decay: Any, months: Any) -> Tensor:
    """Give the (maturities, 3) loadings of yields on the level, the slope and the curvature."""
    x = pt.as_tensor(decay) * months
    slope = -pt.expm1(-x) / x
    return pt.stack([pt.ones_like(x), slope, slope - pt.exp(-x)], axis=1)


def _integrals(decay: Tensor, ends: Any) -> Tensor:
    """Give the integral of f f' from zero to each end, as (16, ends)."""
    ends = pt.as_tensor(ends)
    moments = [ends, ends**2 / 2, ends**3 / 3]  # of 1, s and s squared; then times each exponential
    for rate in (decay, 2 * decay):
        left = pt.exp(-rate * ends)
        moments.append(-pt.expm1(-rate * ends) / rate)
        moments.append((moments[-1] - ends * left) / rate)
        moments.append((2 * moments[-1] - ends**2 * left) / rate)
    return pt.stack(moments)[_CELLS]


def nelson_siegel_adjustment(decay: Any, covariance: Any, months: Any) -> Tensor:
    """Give what the absence of arbitrage adds to each yield: minus half the mean of B' S S' B.

    ``covariance`` is S S', the (3, 3) covariance of the factors' shocks, per month.
    """
    decay = pt.as_tensor(decay)
    inverse_part = np.array([[0, 0, 0, 0], [1, 0, -1, 0], [1, 0, -1, 0]])
    exposure = np.array([[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, -1]]) + inverse_part / decay
    weights = (exposure.T @ covariance @ exposure).ravel()
    return -(weights @ _integrals(decay, months)) / (2400 * months)


def nelson_siegel_covariance(decay: Any, covariance: Any, months: float) -> Tensor:
    """Give the risk-neutral covariance of the factors after so many months, given them today.

    A real-world VAR with this covariance differs only in its mean, so it admits no arbitrage.
    """
    decay, carried = pt.as_tensor(decay), np.zeros((2, 3, 4, 3))  # exp(-K s), by term of f
    carried[0, [0, 1, 2], [0, 2, 2], [0, 1, 2]], carried[1, 1, 3, 2] = 1.0, 1.0
    terms = carried[0].reshape(12, 3) + decay * carried[1].reshape(12, 3)
    products = (terms @ covariance @ terms.T).reshape((3, 4, 3, 4))
    return (products * _integrals(decay, np.array([months])).reshape((4, 1, 4))).sum(axis=(1, 3))
