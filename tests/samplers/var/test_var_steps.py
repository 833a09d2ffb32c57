"""The VAR's steps, in a plain PyMC model that uses none of the model classes."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

from support.geweke import FAIL, PASS, Geweke
from termzoo import ops, samplers
from termzoo.ops.restrictions import Bounds, restricted
from termzoo.samplers.core import conditional_terms
from termzoo.samplers.general import _hamiltonian
from termzoo.samplers.var import _conjugate
from termzoo.samplers.volatility import _volatility
from termzoo.samplers.volatility._volatility_kernels import truncated_normal

DATES = 6
MOMENTS = np.array(
    [
        [1.0, 0.0, 0.0, 0.1, 0.0],
        [0.0, 3.0, 0.5, 1.0, 0.2],
        [0.0, 0.5, 3.0, 0.0, 0.9],
        [0.1, 1.0, 0.0, 1.5, 0.4],
        [0.0, 0.2, 0.9, 0.4, 1.2],
    ]
)


def build(enter=lambda path: pt.concatenate([pt.zeros(1), path + 0.3]), variance=None):
    with pm.Model() as model:
        weight = pm.LogNormal("weight", np.log(10), 0.4)
        scale = pm.LogNormal("scale", 0, 0.5)
        covariance = ops.ConjugateCovariance(
            "covariance", moments=(moments := weight * scale * MOMENTS), dof=weight + 3, series=2
        )
        coefficients = ops.ConjugateCoefficients(
            "coefficients", moments=moments, covariance=covariance
        )
        path = ops.LogVolatility(
            "path",
            intercept=pm.Normal("intercept", 0.1, 0.2),
            persistence=model.register_rv(
                restricted(pm.Normal.dist(0.6, 0.3), 0.0, 0.9, 0.5),
                "persistence",
                default_transform=Bounds(True, True),
            ),
            variance=variance() if variance else pm.InverseGamma("variance", 3, 1),
            steps=DATES - 1,
        )
        ops.CommonVolatilityVAR(
            "y",
            coefficients=coefficients,
            covariance=covariance,
            log_volatility=enter(path),
            initial=np.array([[0.5, -0.5]]),
            observed=pytensor.shared(np.zeros((DATES, 2))),
        )
    return model


def groups(m):
    return (
        [m.weight, m.scale],
        [m.coefficients, m.covariance],
        [m.intercept, m.persistence, m.variance],
    )


def paper(m):
    hyper, var, law = groups(m)
    return [
        samplers.HyperparameterStep(hyper + var),
        samplers.VolatilityPathStep([m.path], method="single"),
        samplers.VolatilityLawStep(law),
    ]


def ridge(m):
    hyper, var, law = groups(m)
    return [
        samplers.VolatilityPathStep([m.path, *law], block_length=3),
        samplers.ScaleRidgeStep(hyper + var, log_volatility=m.path),
    ]


def conditional(m):
    hyper, var, law = groups(m)
    return [
        samplers.ConjugateVARStep(var),
        samplers.HamiltonianStep(hyper),
        samplers.VolatilityPathStep([m.path, *law]),
    ]


@pytest.fixture(scope="module")
def geweke():
    return Geweke(build())


@pytest.mark.parametrize("scheme", [paper, ridge, conditional])
def test_steps_keep_the_joint_distribution(geweke, scheme):
    with geweke.model as model:
        assert geweke.largest_z(scheme(model)) < PASS


def test_batches_of_independent_draws_are_exact_and_follow_new_data():
    rng = np.random.default_rng(1)
    data, initial = pytensor.shared(np.zeros((DATES, 2))), np.array([[0.5, -0.5]])
    with pm.Model() as model:
        covariance = ops.ConjugateCovariance("covariance", moments=MOMENTS, dof=9.0, series=2)
        b = ops.ConjugateCoefficients("b", moments=MOMENTS, covariance=covariance)
        ops.CommonVolatilityVAR(
            "y", coefficients=b, covariance=covariance, initial=initial, observed=data
        )
        step = samplers.ConjugateVARStep([b, covariance])
    step.setup_chain(rng, 0, 0)
    point = model.initial_point()
    for size in (100.0, 0.1):  # a draw left over from the first would swamp the second's spread
        data.set_value(y := size * rng.normal(size=(DATES, 2)))
        rows = np.column_stack([np.ones(DATES), np.vstack([initial, y[:-1]]), y])
        m = MOMENTS + rows.T @ rows
        mean = np.linalg.solve(m[:3, :3], m[:3, 3:])
        shocks = np.diag(m[3:, 3:] - m[3:, :3] @ mean) / (9 + DATES - 3)
        sd = np.sqrt(np.outer(np.diag(np.linalg.inv(m[:3, :3])), shocks))
        z = (np.array([step.step(point)[0]["b"] for _ in range(10_001)]) - mean) / sd
        assert len(np.unique(z)) == z.size
        np.testing.assert_allclose(z.mean(axis=0), 0, atol=0.04)
        np.testing.assert_allclose(z.std(axis=0), 1, atol=0.04)


def shifted(position, amount):
    def corrupt(function):
        return lambda *a: function(*a[:position], a[position] + amount, *a[position + 1 :])

    return corrupt


def hot_momentum(function):
    return lambda program, x, momentum, *a: function(program, x, 1.5 * momentum, *a)


@pytest.mark.parametrize(
    ("scheme", "module", "name", "corrupt"),
    [
        (conditional, _conjugate, "draw_var", shifted(2, 2.0)),
        (ridge, _volatility, "sweep_blocks", shifted(3, 1.0)),
        (paper, _volatility, "draw_single_moves", shifted(3, 0.3)),
        (paper, _volatility, "draw_law", shifted(3, 0.1)),
        (ridge, _hamiltonian, "_trajectory", hot_momentum),
    ],
)
def test_a_wrong_conditional_is_caught(geweke, monkeypatch, scheme, module, name, corrupt):
    monkeypatch.setattr(module, name, corrupt(getattr(module, name)))
    with geweke.model as model:
        assert geweke.largest_z(scheme(model), sweeps=4000) > FAIL


@pytest.mark.parametrize("bounds", [(-1, 2), (0.1, 0.4), (8, np.inf), (-np.inf, -3), (-30.01, -30)])
def test_truncated_normal(bounds):
    rng = np.random.default_rng(1)
    draws = [truncated_normal(rng, 1.0, 2.0, *(1.0 + 2.0 * np.array(bounds))) for _ in range(3000)]
    assert stats.kstest(draws, stats.truncnorm(*bounds, 1, 2).cdf).pvalue > 1e-3


@pytest.mark.slow
def test_steps_mix_with_nuts():
    with build(variance=lambda: pm.HalfNormal("variance", 0.01)) as m:
        m.rvs_to_values[m.y].set_value(np.random.default_rng(0).normal(size=(DATES, 2)))
        hyper, var, law = groups(m)
        steps = [
            samplers.HyperparameterStep(hyper + var),
            samplers.VolatilityPathStep([m.path, *law[:2]]),
        ]
        idata = pm.sample(
            300,
            tune=200,
            step=steps,
            chains=1,
            random_seed=1,
            quiet=True,
            compute_convergence_checks=False,
        )
    assert "tree_depth" in idata.sample_stats
    assert 0.002 < idata.posterior["variance"].mean() < 0.015


def test_a_prior_that_is_not_conjugate_is_refused():
    with (
        build(variance=lambda: pm.HalfNormal("variance")) as m,
        pytest.raises(samplers.StepMismatchError, match="variance is not inverse gamma"),
    ):
        samplers.VolatilityLawStep([m.variance])


def test_a_transformed_path_is_refused():
    with (
        build(enter=lambda path: pt.concatenate([pt.zeros(1), 2 * path])) as m,
        pytest.raises(samplers.StepMismatchError, match="plain sum"),
    ):
        samplers.VolatilityPathStep([m.path])


@pytest.mark.parametrize("name", ["coefficients", "covariance", "path", "persistence"])
def test_an_extra_term_in_the_density_is_refused(name):
    with build() as m:
        pm.Potential("penalty", -(m[name] ** 2).sum())
        with pytest.raises(samplers.StepMismatchError, match=name):
            ridge(m)


def test_the_covariance_step(monkeypatch):
    with pm.Model() as model:
        covariance = ops.ConjugateCovariance("covariance", moments=3 * MOMENTS, dof=6, series=2)
        known = {"coefficients": 0.5 * np.eye(3, 2, k=-1), "initial": np.ones((1, 2))}
        data = pytensor.shared(np.zeros((DATES, 2)))
        ops.CommonVolatilityVAR(
            "y",
            covariance=covariance,
            log_volatility=np.linspace(-1, 1, DATES),
            observed=data,
            **known,
        )
        steps = [samplers.CovarianceStep([covariance])]
    geweke = Geweke(model)
    assert geweke.largest_z(steps) < PASS
    monkeypatch.setattr(_conjugate, "draw_covariance", shifted(2, 1.0)(_conjugate.draw_covariance))
    assert geweke.largest_z(steps) > FAIL


def test_a_term_reached_through_a_transform_is_kept():
    with pm.Model() as model:
        bound = pm.HalfNormal("bound")
        pm.Normal("seen", pm.Uniform("inner", 0, bound), 0.1, observed=1.0)
    ours = sum(conditional_terms(model, [bound]))
    gap = model.compile_fn(model.logp() - ours, inputs=model.value_vars, mode="FAST_COMPILE")
    assert gap({"bound_log__": 0.0, "inner_interval__": 0.3}) == pytest.approx(
        gap({"bound_log__": 0.5, "inner_interval__": 0.3})
    )
