import numpy as np

from support.gradients import check_gradient
from termzoo.ops.bonds._forward_drift import DRIFT, YIELDS, ForwardDrift, drift_ahead, filter_drift

RNG = np.random.default_rng(1)
CURVES = 0.4 + RNG.normal(-0.05, 0.2, (15, 3)).cumsum(axis=0)  # they set new lows below zero
PULL, FORWARD = RNG.uniform(0.2, 0.6, (3, 3)), RNG.normal(0, 0.2, (3, 3))
NUMBERS = np.array([0.15, 0.3, 0.1, 0.6, 0.5, 0.0, 0.0])


def test_the_gradient():
    assert CURVES[0].min() > 0 > CURVES.min()
    check_gradient(
        lambda *inputs: tuple(ForwardDrift()(*inputs, FORWARD)[:2]),
        [CURVES[1:], CURVES[0], PULL, NUMBERS],
    )


def test_the_path_ahead_is_the_one_without_shocks():
    def states(curves):
        return filter_drift(curves[1:], curves[0], PULL, NUMBERS, FORWARD)[2]

    ahead, curves = drift_ahead(states(CURVES), PULL, NUMBERS, FORWARD, 10), CURVES[:4]
    for _ in range(9):
        last = states(curves)[..., -1]
        curves = np.vstack([curves, last[YIELDS] + last[DRIFT]])
    np.testing.assert_allclose(ahead[3], curves[3:, 0], rtol=1e-10)
