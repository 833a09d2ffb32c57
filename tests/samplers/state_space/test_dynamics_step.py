import numpy as np
import pymc as pm
import pytensor
import pytest

import termzoo as tz
from support.geweke import FAIL, PASS, Geweke
from termzoo.models.priors import Priors
from termzoo.ops.restrictions import STABLE
from termzoo.samplers import StateDynamicsStep, StepMismatchError
from termzoo.samplers.state_space import _dynamics

LOADINGS, SHOCKS = np.array([[1.0, 0.5], [1.0, -0.5], [0.0, 1.0]]), np.array([[1, 0.6], [0.6, 0.8]])


def build(**changes):
    """Over a third of the normal prior's draws are explosive, and the first date counts for much."""
    with pm.Model(coords={"row": range(2), "column": range(2)}) as model:
        prior = pm.Normal.dist([[0.8, 0.2], [-0.1, 0.5]], [[0.3, 0.2], [0.4, 0.3]])
        transition = Priors(None).add("transition", prior, 0.1, dims=("row", "column"), rule=STABLE)
        mean = pm.Normal("mean", [1.0, -1.0], [1.0, 0.5])
        system = {"loadings": LOADINGS, "noise_variance": np.array([0.5, 1.0, 2.0])}
        system |= tz.ops.stationary_states(mean, transition, SHOCKS)
        system |= {name: change(model) for name, change in changes.items()}
        tz.ops.StateSpace("y", **system, observed=pytensor.shared(np.ones((4, 3))))
    return model


@pytest.fixture(scope="module")
def joint():
    return Geweke(build(), prior_draws=4000)


@pytest.mark.slow
@pytest.mark.parametrize("together", [True, False])
def test_the_step_keeps_the_joint_distribution(joint, together):
    both = joint.model.free_RVs
    groups = [both] if together else [[rv] for rv in both]
    assert joint.largest_z([StateDynamicsStep(x, model=joint.model) for x in groups]) < PASS


@pytest.mark.slow
def test_a_wrong_conditional_is_caught(joint, monkeypatch):
    def too_sure(rng, *given, draw=_dynamics.draw_dynamics):
        return draw(rng, *given[:6], 0.5 * given[6], *given[7:])

    monkeypatch.setattr(_dynamics, "draw_dynamics", too_sure)
    assert joint.largest_z([StateDynamicsStep(joint.model.free_RVs, model=joint.model)]) > FAIL


@pytest.mark.parametrize(
    "changes",
    [
        {"initial_covariance": lambda model: np.eye(2)},
        {"state_intercept": lambda model: model["mean"]},
        {"intercept": lambda model: LOADINGS @ model["mean"]},
        {"loadings": lambda model: LOADINGS @ model["transition"]},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_what_the_step_would_not_account_for_is_refused(changes):
    with build(**changes) as model, pytest.raises(StepMismatchError):
        StateDynamicsStep(model.free_RVs)


def test_a_potential_is_refused():
    with build() as model:
        StateDynamicsStep(model.free_RVs)
        pm.Potential("view", -(model["mean"] ** 2).sum())
        with pytest.raises(StepMismatchError, match="nothing else"):
            StateDynamicsStep(model.free_RVs)
