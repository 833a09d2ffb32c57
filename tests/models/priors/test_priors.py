"""A replaced prior is the one that gets sampled.

Each replacement is narrow and lies well away from the default posterior, so a step that kept the
old prior would land elsewhere.
"""

import numpy as np
import pymc as pm
import pytest

import termzoo as tz
from support.curves import assert_follows, quick_fit, short_sample, tiny_sample
from termzoo.models.conjugate import LAW

KEEP_THEIR_STEP = {
    "lambda_q": pm.Normal.dist([-0.02, -0.1, -0.4], 1e-4),
    "k_inf_q": pm.StudentT.dist(nu=200, mu=0.2, sigma=1e-4),
    "factor_chol": pm.Normal.dist([2, 0.3, 1, 0.3, 0.3, 0.5], 1e-3),
    "measurement_sd": pm.LogNormal.dist(np.log(0.3), 1e-3),
    "tightness": pm.Uniform.dist(3.0, 3.01),
    "volatility_intercept": pm.Normal.dist(0.5, 1e-3),
    "volatility_persistence": pm.TruncatedNormal.dist(0.2, 1e-3, lower=0),
    "volatility_variance": pm.InverseGamma.dist(1e5, 3e5),
}
NEED_A_GENERAL_SAMPLER = {
    "volatility_intercept": pm.Laplace.dist(0.5, 1e-3),
    "volatility_persistence": pm.Beta.dist(2e4, 8e4),
    "volatility_variance": pm.LogNormal.dist(np.log(3), 1e-3),
    "log_volatility": pm.Normal.dist(2.0, 0.005),
    "coefficients": pm.Normal.dist(0.1, 1e-5),
    "covariance": pm.Wishart.dist(nu=10**6, V=np.array([[2.0, 1], [1, 3]]) / 10**6),
}


def small(priors):
    return tz.NoArbitrageVAR(tiny_sample(), lags=1, factors=1, priors=priors)


def test_every_named_prior_is_covered():
    names = tz.NoArbitrageVAR(short_sample()).prior_names
    assert set(names) == {*KEEP_THEIR_STEP, *NEED_A_GENERAL_SAMPLER}


def test_priors_that_the_fast_steps_can_take():
    model = tz.NoArbitrageVAR(short_sample(), priors=KEEP_THEIR_STEP)
    assert_follows(quick_fit(model), KEEP_THEIR_STEP)  # a SamplerWarning would be an error


def test_priors_of_the_affine_model():
    priors = {name: KEEP_THEIR_STEP[name] for name in tz.AffineModel(short_sample()).prior_names}
    assert_follows(quick_fit(tz.AffineModel(short_sample(), priors=priors)), priors)


@pytest.mark.parametrize(
    "names", [LAW, ["log_volatility"], ["coefficients"], ["covariance"]], ids=str
)
@pytest.mark.slow
def test_priors_that_go_to_a_general_sampler(names):
    priors = {name: NEED_A_GENERAL_SAMPLER[name] for name in names}
    with pytest.warns(
        tz.SamplerWarning, match=".*".join(f"{name} by HamiltonianStep" for name in names)
    ):
        idata = quick_fit(small(priors))
    assert_follows(idata, priors)


@pytest.mark.slow
def test_a_discrete_prior_goes_to_pymc():
    with pytest.warns(tz.SamplerWarning, match="tightness by the default of PyMC"):
        idata = quick_fit(small({"tightness": pm.DiscreteUniform.dist(5, 7)}))
    assert set(np.unique(idata.posterior["tightness"])) <= {5, 6, 7}


def test_a_term_added_to_the_graph_is_respected():
    model = small(None)
    with model.pymc as graph:
        pm.Potential("belief", -0.5 * ((graph["tightness"] - 2.5) / 0.01) ** 2)
    assert quick_fit(model).posterior["tightness"].mean() == pytest.approx(2.5, abs=0.02)


def test_numbers_fix_parameters():
    model = small(
        {"volatility_variance": 1e-12, "volatility_intercept": 0.25, "volatility_persistence": 0.5}
    )
    idata = quick_fit(model)
    assert "volatility_variance" not in idata.posterior
    np.testing.assert_allclose(model.forecast(idata)["log_volatility"], 0.5, atol=1e-4)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"tigthness": 1.0}, "Did you mean 'tightness'"),
        ({"tightness": "wide"}, r"made with \.dist\(\)"),
        ({"tightness": pm.Normal}, r"made with \.dist\(\)"),
        ({"tightness": 0.01}, "tightness cannot be 0.01. Fix it between 0.1429"),
        ({"tightness": pm.Normal.dist(0, 1, shape=2)}, r"has shape \(2,\)"),
        ({"tightness": pm.Uniform.dist(-2, -1)}, "next to no mass"),
        ({"tightness": pm.Normal.dist(pm.Normal.dist(), 1)}, "random parameters"),
        ({"covariance": pm.Normal.dist(0, 1)}, "positive definite"),
        ({"coefficients": pm.Normal.dist(0, -1)}, "invalid parameters"),
        ([1.0], "must be a dict"),
    ],
)
def test_bad_priors_are_refused(priors, message):
    with pytest.raises(tz.InputError, match=message):
        small(priors)
