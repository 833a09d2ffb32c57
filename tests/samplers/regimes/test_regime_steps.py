import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

from support.geweke import FAIL, PASS, Geweke
from termzoo import ops, samplers
from termzoo.samplers.regimes import _regimes


def build():
    with pm.Model() as model:
        stay, gap = pm.Beta("stay", 4, 2), pm.Normal("gap", 1, 0.7)
        path = ops.MarkovChain("path", transition=pt.stack([[stay, 1 - stay], [0.3, 0.7]]), steps=7)
        ops.SwitchingAR(
            "y",
            path=path,
            regimes=2,
            mean=gap * np.array([0, 1]),
            ar=np.array([0.5, -0.2]),
            sd=np.array([0.6, 1.2]),
            initial=np.array([0.3, -0.4]),
            observed=pytensor.shared(np.zeros(5)),
        )
    return model


@pytest.fixture(scope="module")
def geweke():
    return Geweke(build())


def steps(m):
    return [
        samplers.RegimePathStep([m.path], model=m),
        samplers.HamiltonianStep([m.stay, m.gap], model=m),
    ]


def test_the_path_step_keeps_the_joint_distribution(geweke):
    assert geweke.largest_z(steps(geweke.model)) < PASS


def test_a_wrong_backward_pass_is_caught(geweke, monkeypatch):
    draw = _regimes.draw_regimes
    monkeypatch.setattr(
        _regimes, "draw_regimes", lambda rng, f, shares, k: draw(rng, f, 0 * shares + 0.5, k)
    )
    assert geweke.largest_z(steps(geweke.model), sweeps=4000) > FAIL


def test_a_path_used_elsewhere_is_refused():
    with build() as m:
        pm.Poisson("count", 1 + m.path.sum(), observed=3)
        with pytest.raises(samplers.StepMismatchError, match="enters y, count"):
            steps(m)


def test_jumps_give_distant_modes_their_true_weights():
    with pm.Model() as model:
        x = pm.Flat("x")
        parts = (
            np.log(0.25) + pm.logp(pm.Normal.dist(-30, 0.5), x),
            np.log(0.75) + pm.logp(pm.Gumbel.dist(30, 2), x),
        )
        pm.Potential("mixture", pt.logaddexp(*parts))
        step = samplers.HamiltonianStep([x], starts=[{"x": -29}, {"x": 29}])
    step.setup_chain(np.random.default_rng(1), 300, 8000)
    point, draws = {"x": np.array(28.0)}, []
    for _ in range(8300):
        point, _ = step.step(point)
        draws.append(point["x"])
    draws = np.array(draws[300:])
    assert step.vars == model.value_vars
    assert (draws > 0).mean() == pytest.approx(0.75, abs=0.025)
    assert draws[draws > 0].mean() == pytest.approx(30 + 2 * np.euler_gamma, abs=0.15)
    assert draws[draws < 0].std() == pytest.approx(0.5, rel=0.08)
