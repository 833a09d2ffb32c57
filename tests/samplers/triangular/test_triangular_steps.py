import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

from support.geweke import FAIL, PASS, Geweke
from support.gradients import assert_moments
from termzoo import ops
from termzoo.models.priors import Priors
from termzoo.ops.triangular import LogVariances, TriangularVAR, triangular_covariance
from termzoo.samplers import StepMismatchError
from termzoo.samplers.triangular import (
    SeparateVolatilityStep,
    TriangularGapStep,
    TriangularVARStep,
    _equations,
    _var,
    _volatility,
)

DATES = 5
LAW = ("log_variance", "mean", "persistence", "variance", "rate")


def build(count=3, loadings=None, known=False, covariance=None, gaps=False):
    """A VAR with one lag and one outside regressor, whose equations differ in their volatility."""
    centre, links = 0.4 * np.eye(count + 2, count, k=-1) + 0.1, count * (count - 1) // 2
    initial, outside = np.linspace(-1, 1, count)[None], np.cos(np.arange(DATES))[:, None]
    add, inside = Priors(None).add, {"dims": "series", "lower": -1.0, "upper": 1.0}
    with pm.Model(coords={"series": range(count)}) as model:
        loadings = pm.Normal("loadings", 0.8, 0.4, shape=links) if loadings is None else loadings
        coefficients = centre
        if not known:
            precision = pm.LogNormal("tightness", 3.0, 0.6) * (np.eye(count + 2) + 0.2)
            if covariance is None:
                covariance = triangular_covariance(loadings, np.linspace(0.5, 1.5, count))
            moments = ops.prior_moments(centre, precision, np.eye(count))
            coefficients = ops.ConjugateCoefficients(
                "coefficients", moments=moments, covariance=covariance
            )
        log_variance = LogVariances(
            "log_variance",
            mean=pm.Normal("mean", np.linspace(0.5, -1.5, count), 0.7),
            persistence=add("persistence", pm.Normal.dist(0.6, 0.3), 0.6, **inside),
            variance=pm.InverseGamma("variance", 4.0, 1.5, shape=count),
            steps=DATES,
        )
        if gaps:
            initial[0, 1:] = np.nan
        TriangularVAR(
            "y",
            coefficients=coefficients,
            loadings=loadings,
            log_variance=log_variance,
            outlier_rate=pm.Beta("rate", 2.0, 18.0, shape=count),
            initial=initial,
            missing=pm.Normal("missing", 0.5, 3.0, shape=count - 1) if gaps else None,
            exogenous=outside,
            observed=pytensor.shared(np.ones((DATES, count))),
        )
    return model


def steps(model):
    groups = {
        SeparateVolatilityStep: LAW,
        TriangularVARStep: ("tightness", "loadings", "coefficients"),
        TriangularGapStep: ("missing",),
    }
    found = {step: [model[x] for x in names if x in model] for step, names in groups.items()}
    return [step(variables, model=model) for step, variables in found.items() if variables]


class WithFirstShocks(Geweke):
    """Adds the first date's shocks, which tie the missing initial values to the data."""

    def _statistics(self, values):
        named = dict(zip(map(str, self.model.free_RVs), values, strict=False))
        shocks = values[-1][0] - np.r_[1.0, -1.0, named["missing"], 1.0] @ named["coefficients"]
        return Geweke._statistics([np.abs(shocks), *values])


@pytest.fixture(scope="module")
def joint():
    model = build(gaps=True)
    return WithFirstShocks(model, 6000), steps(model)


@pytest.mark.slow
def test_the_steps_keep_the_joint_distribution(joint):
    assert joint[0].largest_z(joint[1], sweeps=8000) < PASS


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"loadings": np.array([0.8])}, {"known": True}])
def test_coefficients_or_loadings_may_be_drawn_alone(options):
    model = build(2, **options)
    assert Geweke(model).largest_z(steps(model), sweeps=8000) < PASS


def _without_outliers(rng, shocks, loadings, log_variance, rate):
    return np.exp(-log_variance)


def _too_wild(rng, shocks, paths, laws, priors, *rest, sweep=_volatility.sweep_volatilities):
    raised = priors.copy()
    raised[:, 0, 0] += 0.7
    return sweep(rng, shocks, paths, laws, raised, *rest)


def _unweighted(rng, *given, draw=_var.draw_gaps):
    return draw(rng, *given[:4], np.full_like(given[4], 0.05), *given[5:])


@pytest.mark.parametrize(
    "fault",
    [
        (_volatility, "sweep_volatilities", _too_wild),
        (_var, "draw_weights", _without_outliers),
        (_var, "draw_gaps", _unweighted),
    ],
)
@pytest.mark.slow
def test_a_wrong_conditional_is_caught(joint, monkeypatch, fault):
    monkeypatch.setattr(*fault)
    assert joint[0].largest_z(joint[1], sweeps=2500) > FAIL


def test_the_equations_equal_one_dense_regression_of_the_whole_system():
    """Later equations inform earlier coefficients, which the uncorrected sampler of 2019 missed."""
    rng = np.random.default_rng(0)
    rows, weights, variances = rng.normal(size=(9, 5)), rng.gamma(1, 2, (9, 3)), np.r_[1, 0.5, 2]
    unmixing, dummies = np.tril(rng.normal(size=(3, 3)), -1) + np.eye(3), rng.normal(size=(8, 5))
    equations = _equations.Equations(
        rows, weights, unmixing, *np.zeros((2, 0)), _equations.Workspace()
    )
    design = np.vstack([np.kron(x, unmixing) for x in rows[:, :2]])
    y, noise = (rows[:, 2:] @ unmixing.T).ravel(), np.diag(1 / weights.ravel())
    centre, gaps = np.linalg.lstsq(dummies[:, :2], dummies[:, 2:])[0].ravel(), []
    for tightness in (5.0, 1.0):
        moments = tightness * dummies.T @ dummies
        prior = np.linalg.inv(np.kron(moments[:2, :2], unmixing.T / variances @ unmixing))
        marginal = stats.multivariate_normal(design @ centre, design @ prior @ design.T + noise)
        posterior = equations.posterior(moments, variances)
        gaps.append(posterior.log_marginal - marginal.logpdf(y))
    assert gaps[0] == pytest.approx(gaps[1])
    gain = prior @ design.T @ np.linalg.inv(marginal.cov)
    draws = np.array([equations.draw(rng, posterior)[0].ravel() for _ in range(5000)])
    assert_moments(draws, centre + gain @ (y - marginal.mean), prior - gain @ design @ prior)


def test_what_the_steps_would_not_account_for_is_refused():
    with (
        build(covariance=np.eye(3)) as model,
        pytest.raises(StepMismatchError, match="triangular_"),
    ):
        TriangularVARStep([model["coefficients"], model["loadings"]])
    with build() as model:
        with pytest.raises(StepMismatchError, match="alone"):
            TriangularVARStep([model["loadings"]])
        for name in ("tightness", "loadings", "rate"):
            pm.Potential(f"view of {name}", -model[name].sum())
        for name in ("tightness", "loadings"):
            with pytest.raises(StepMismatchError, match=name):
                TriangularVARStep([model["coefficients"], model[name]])
        with pytest.raises(StepMismatchError, match="rate"):
            SeparateVolatilityStep([model["log_variance"], model["rate"]])
