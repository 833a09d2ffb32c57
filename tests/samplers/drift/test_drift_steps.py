import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special, stats

from support.geweke import FAIL, PASS, Geweke
from support.gradients import assert_moments
from termzoo import ops, samplers
from termzoo.ops.drift import first_unstable
from termzoo.samplers.drift import _drift_kernels as kernels

DATES = 4


def path(name, sizes, variance, scale=1.0):
    blocks = [
        ops.ConjugateCovariance(
            f"{name}{i}", moments=scale * 2 * variance * np.eye(n), dof=n + 3, series=n
        )
        for i, n in enumerate(sizes)
    ]
    return ops.DriftPath(
        name,
        covariance=pt.linalg.block_diag(*blocks) if len(blocks) > 1 else blocks[0],
        initial_mean=np.zeros(sum(sizes)),
        initial_covariance=variance * np.eye(sum(sizes)),
        steps=DATES,
    )


def build():
    with pm.Model() as model:
        ops.DriftingVAR(
            "y",
            coefficients=path("b", [12], 0.01, pm.LogNormal("kb", 0, 0.5)),
            relations=path("a", [1, 2], 0.1),
            log_variance=path("h", [3], 0.2, pm.Gamma("kh", 3, 3)),
            initial=np.array([[0.5, -0.3, 1.0]]),
            observed=np.zeros((DATES, 3)),
        )
    return model


def steps(model):
    groups = ("b", "b0", "kb"), ("a", "a0", "a1", "h"), ("h", "h0", "kh")
    return [samplers.DriftStep([model[name] for name in group], model=model) for group in groups]


@pytest.fixture(scope="module")
def geweke():
    return Geweke(build())


def test_the_steps_keep_the_joint_distribution(geweke):
    # Some 800 statistics, where the usual bound is for some dozens.
    assert geweke.largest_z(steps(geweke.model), sweeps=15_000) < stats.norm.isf(
        stats.norm.sf(PASS) / 10
    )


@pytest.mark.parametrize("name", ["update_coefficients", "update_relations", "update_log_variance"])
def test_a_wrong_conditional_is_caught(geweke, monkeypatch, name):
    right = getattr(kernels, name)
    monkeypatch.setattr(
        kernels,
        name,
        lambda rng, var, law, *rest: right(rng, var, (law[0], law[1] + 0.2, *law[2:]), *rest),
    )
    assert geweke.largest_z(steps(geweke.model), sweeps=3000) > FAIL


def autoregression(y, coefficients=(0.0, 0.0)):
    y = np.array(y)[:, None]
    return (
        y,
        np.ones((1, 1)),
        np.tile(coefficients, (len(y), 1)),
        np.zeros((len(y), 0)),
        np.zeros(y.shape),
    )


def test_stable_paths_are_those_that_rejection_would_keep():
    rng, var, rescaling = (
        np.random.default_rng(1),
        autoregression([1.5, 2.5, 3.0, 4.5]),
        np.array([1.0, 0.0]),
    )
    law = 0.02 * np.eye(2), np.zeros(2), np.eye(2), 0.1 * np.eye(2), np.array([[0.0, 2, 6]])
    runs = {}
    for stable in (False, True):
        state, covariance, draws = var[2], law[0], []
        for _ in range(40_000):
            given = (*var[:2], state, *var[3:]), (covariance, *law[1:])
            state, covariance, _, accepted = kernels.update_coefficients(
                rng, *given, rescaling, stable
            )
            draws.append(
                [*state[-1], np.log(covariance[1, 1]), accepted, first_unstable(state, 1, 0) < 0]
            )
        runs[stable] = np.array(draws)
    kept = runs[False][runs[False][:, -1] == 1]
    assert runs[True][:, -1].all()
    assert 0.05 < runs[True][:, -2].mean() < 0.5
    np.testing.assert_allclose(runs[True][:, :3].mean(0), kept[:, :3].mean(0), atol=0.03)
    np.testing.assert_allclose(runs[True][:, :3].std(0), kept[:, :3].std(0), rtol=0.06)


def test_the_volatility_is_exact_at_an_outlier():
    rng = np.random.default_rng(1)
    var = autoregression(np.r_[rng.normal(size=29), 25.0])
    law = (
        np.full((1, 1), 1e-12),
        np.zeros(1),
        np.full((1, 1), 0.01),
        np.zeros((1, 1)),
        np.zeros((0, 3)),
    )
    state, draws = var[4], []
    for _ in range(20_000):
        state, _, _, accepted = kernels.update_log_variance(
            rng, (*var[:4], state), law, np.array([1.0, 0]), 0.0
        )
        draws.append([state[0, 0], accepted])
    grid = np.linspace(-1, 4, 2001)
    exact = special.softmax(
        stats.norm.logpdf(var[0], 0, np.exp(grid / 2)).sum(0) + stats.norm.logpdf(grid, 0, 0.1)
    )
    level, acceptance = np.mean(draws[200:], axis=0)
    assert level == pytest.approx(exact @ grid, abs=0.005)
    assert acceptance > 0.3


def test_missing_values_have_their_conditional_normal():
    with pm.Model():
        missing = pm.Normal("missing", 0, 1e4, shape=2)
        y, initial, coefficients, _, log_variance = autoregression(
            [np.nan, 2.0, np.nan], (0.1, 0.5)
        )
        ops.DriftingVAR(
            "y",
            coefficients=coefficients,
            log_variance=log_variance,
            initial=initial,
            missing=missing,
            observed=y,
        )
        step = samplers.MissingValueStep([missing])
    step.setup_chain(np.random.default_rng(1), 0, 0)
    draws = np.array([step.step({"missing": np.zeros(2)})[0]["missing"] for _ in range(5000)])
    assert_moments(draws, [(0.6 + 0.5 * 1.9) / 1.25, 1.1], np.diag([0.8, 1.0]))


def test_a_path_used_elsewhere_is_refused():
    with build() as model:
        pm.Potential("belief", -model["h"].sum())
        with pytest.raises(samplers.StepMismatchError, match="also enters belief"):
            steps(model)


@pytest.mark.parametrize("names", [("a", "b"), ("b", "h"), ("h", "a")])
def test_only_relations_take_the_log_variances_along(geweke, names):
    with pytest.raises(samplers.StepMismatchError, match="second path"):
        samplers.DriftStep([geweke.model[name] for name in names], model=geweke.model)


def test_a_tight_volatility_prior_is_tempered_only_early_in_tuning(geweke, monkeypatch):
    step, point, seen = steps(geweke.model)[2], geweke.model.initial_point(), {}

    def record(rng, var, law, *rest):
        seen[sweep] = law[4][0, 2]
        return var[4], law[0], 1.0, True

    monkeypatch.setattr(kernels, "update_log_variance", record)
    step.setup_chain(np.random.default_rng(1), 4, 2)
    for sweep in range(6):  # noqa: B007
        step.step(point)
    assert list(seen.values()) == [4, 5, 6, 6, 6, 6]
