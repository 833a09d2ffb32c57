import itertools

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

from support.geweke import FAIL, PASS, Geweke
from termzoo import ops, samplers
from termzoo.samplers.breaks import _break_kernels as kernels
from termzoo.samplers.breaks._break_scan import scan_breaks

DATES = 5
X = np.column_stack([np.ones(DATES), np.random.default_rng(1).normal(size=(DATES, 2))])


def path(name, shape):
    probability = pm.Beta(f"{name}_probability", 2, 4, shape=shape)
    return ops.BreakPath(
        name,
        breaks=pm.Bernoulli(f"{name}_breaks", probability[..., None], shape=(*shape, DATES)),
        variance=pm.InverseGamma(f"{name}_variance", 3, 2, shape=shape),
        initial_mean=0.3,
        initial_variance=0.8,
    )


def build(breaking):
    with pm.Model() as model:
        noise = (
            {"log_variance": path("h", ())}
            if breaking
            else {"variance": pm.InverseGamma("v", 3, 1)}
        )
        included = pm.Bernoulli("included", [0.4, 0.7])
        ops.PathRegression(
            "y",
            predictors=X,
            coefficients=path("b", (3,)),
            included=included,
            observed=np.zeros(DATES),
            **noise,
        )
    return model


def steps(model, alone=False):
    def group(name, *parts):
        return [model[name + part] for part in parts]

    law = () if alone else ("_probability", "_variance")
    found = [samplers.BreakStep([*group("b", "", "_breaks", *law), model["included"]], model=model)]
    if alone:
        found.append(samplers.BreakLawStep(group("b", "_probability", "_variance"), model=model))
    if "v" in model:
        return [*found, samplers.RegressionVarianceStep([model["v"]], model=model)]
    return [*found, samplers.VarianceBreakStep(group("h", "", "_breaks", *law), model=model)]


@pytest.fixture(scope="module")
def breaking():
    return Geweke(build(True))


def test_the_steps_keep_the_joint_distribution(breaking):
    assert breaking.largest_z(steps(breaking.model), sweeps=20_000) < PASS


def test_the_separate_steps_keep_it_too():
    geweke = Geweke(build(False))
    assert geweke.largest_z(steps(geweke.model, alone=True), sweeps=20_000) < PASS


@pytest.mark.parametrize("name", ["update_regression", "update_log_variance"])
def test_a_wrong_conditional_is_caught(breaking, monkeypatch, name):
    right = getattr(kernels, name)

    def wrong(rng, data, *rest):
        return right(
            rng, (*data[:2], 3 * data[2]) if isinstance(data, tuple) else 1.3 * data, *rest
        )

    monkeypatch.setattr(kernels, name, wrong)
    assert breaking.largest_z(steps(breaking.model), sweeps=8000) > FAIL


@pytest.mark.parametrize("move", ["forwards", "backwards", "sweep"])
def test_breaks_and_inclusion_against_enumeration(move):
    x, y = X[:, :2].copy(), np.array([0.2, -0.4, 2.5, np.nan, 3.1])
    law = np.vstack([[[0.3, 0.0], [0.8, 2.0], [0.2, 0.4], [3.0, 1.0]], np.full((4, 2), np.nan)])
    seen, later = ~np.isnan(y), np.tril(np.ones((DATES, DATES)))
    cases = np.array(
        [c for c in itertools.product([0.0, 1.0], repeat=11) if c[0] or move == "sweep"]
    )

    def log_posterior(case):
        on, breaks = np.array([1.0, case[0]]), case[1:].reshape(2, DATES)
        covariance = 0.5 * np.eye(DATES)
        for j in range(2):
            levels = law[1, j] + later @ np.diag(law[3, j] * breaks[j]) @ later.T
            covariance += on[j] * np.outer(x[:, j], x[:, j]) * levels
        prior = stats.bernoulli.logpmf(case, np.r_[0.3, law[2].repeat(DATES)]).sum()
        return prior + stats.multivariate_normal.logpdf(
            y[seen] - 0.3, cov=covariance[seen][:, seen]
        )

    rng, data = np.random.default_rng(1), kernels.regression_data(y, x, np.array([0.5]))
    state, draws = (np.ones(2), np.zeros((2, DATES)), law), []
    for _ in range(40_000):
        if move == "sweep":
            kernels.update_regression(rng, data, state, np.array([0.3]), True)
        else:
            system = kernels.system_of(data, state, np.arange(2))
            scan_breaks(
                rng, data[0], system, np.arange(2), law[2], law[3], state[1], move == "backwards"
            )
        draws.append([state[0][1], *state[1].ravel()])
    draws, weights = np.array(draws), special.softmax([log_posterior(case) for case in cases])
    np.testing.assert_allclose(draws.T @ draws / len(draws), cases.T * weights @ cases, atol=0.012)


def test_a_path_used_elsewhere_is_refused():
    with build(False) as model:
        pm.Potential("belief", -model["b_breaks"].sum())
        with pytest.raises(samplers.StepMismatchError, match="enters b, belief"):
            steps(model)
