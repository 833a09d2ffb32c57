import numpy as np
import pytest
from scipy import integrate, linalg

import termzoo as tz
from termzoo.ops.compiler import evaluate

ROOT = np.array([[0.3, 0, 0], [-0.2, 0.5, 0], [0.1, 0.2, 0.9]])
PULL = np.array([[0, 0, 0], [0, 1, -1], [0, 0, 1]])
MONTHS = np.array([0.25, 3.0, 24.0, 120.0, 360.0])


def carried(decay, s):
    return linalg.expm(-s * decay * PULL)


def exposure(decay, s):
    """Of the short rate's integral, which is level plus slope, to today's factors."""
    motion = np.zeros((4, 4))
    motion[0, 1:], motion[1:, 1:] = [1, 1, 0], -decay * PULL
    return linalg.expm(s * motion)[0, 1:]


@pytest.mark.parametrize("decay", [0.01, 0.0778])
def test_the_closed_forms_equal_their_definitions(decay):
    covariance = ROOT @ ROOT.T
    loadings = [exposure(decay, m) / m for m in MONTHS]
    ours = evaluate(tz.ops.nelson_siegel_loadings(decay, MONTHS))
    np.testing.assert_allclose(ours, loadings, atol=1e-10)

    def variance(times):  # of the log price, in decimals per month
        return [np.sum((exposure(decay, s) @ ROOT / 1200) ** 2) for s in times]

    convexity = [-1200 * integrate.fixed_quad(variance, 0, m, n=30)[0] / (2 * m) for m in MONTHS]
    ours = evaluate(tz.ops.nelson_siegel_adjustment(decay, covariance, MONTHS))
    np.testing.assert_allclose(ours, convexity, rtol=1e-7, atol=1e-11)
    for step in (12 / 252, 1.0, 12.0):
        spread = integrate.quad_vec(
            lambda s: carried(decay, s) @ covariance @ carried(decay, s).T, 0, step
        )[0]
        ours = evaluate(tz.ops.nelson_siegel_covariance(decay, covariance, step))
        np.testing.assert_allclose(ours, spread, rtol=1e-7)
