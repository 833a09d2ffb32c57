import numpy as np
import pytest
from statsmodels.tsa.statespace.mlemodel import MLEModel

import termzoo as tz
from support.curves import quick_fit, short_sample
from termzoo.models.no_arbitrage._factors import estimate_factors
from termzoo.ops.compiler import evaluate


def ragged():
    yields = short_sample()
    yields.iloc[5:9, 2] = yields.iloc[-1, 4:] = np.nan
    return yields


def reference(yields, values):
    """The same state space in statsmodels, with the factors themselves as states."""
    fit = estimate_factors(yields, 3)
    root = np.zeros((3, 3))
    root[np.tril_indices(3)] = values["factor_chol"]
    pricing = values["lambda_q"].values, values["k_inf_q"].values, root @ root.T
    intercepts, loadings = evaluate(
        list(tz.ops.jsz_loadings(*pricing, fit.weights, yields.columns.values))
    )
    model = MLEModel(yields.to_numpy(), k_states=3, initialization="stationary", tolerance=0)
    model["obs_intercept"], model["design"] = intercepts, loadings
    model["obs_cov"] = np.diag(values["measurement_sd"] ** 2)
    model["state_intercept"], model["transition"] = (
        fit.mean - fit.transition @ fit.mean,
        fit.transition,
    )
    model["selection"], model["state_cov"] = np.eye(3), root @ root.T
    return model.filter([])


@pytest.fixture(scope="module")
def fitted():
    model = tz.AffineModel(ragged())
    return model, quick_fit(model, 600, tune=200)


def test_maximum_likelihood(fitted):
    model, idata = fitted
    best = model.mle(starts=4)
    assert best.converged
    assert best.parameters == len(best.summary()) == 17
    assert best.loglike == pytest.approx(reference(ragged(), best.estimates).llf, abs=1e-5)
    draws = idata.posterior.to_dataset().isel(chain=0)
    assert all(
        reference(ragged(), draws.isel(draw=i)).llf < best.loglike for i in range(0, 600, 100)
    )
    ratio = best.standard_errors["factor_chol"] / draws["factor_chol"].std("draw")
    np.testing.assert_allclose(ratio[[0, 2, 5]], 1, atol=0.25)


def test_forecast_equals_statsmodels(fitted):
    model, idata = fitted
    forecast = model.forecast(idata, 4)
    expected = reference(ragged(), idata.posterior.to_dataset().isel(chain=0, draw=7)).get_forecast(
        4
    )
    np.testing.assert_allclose(
        forecast["conditional_mean"][0, 7], expected.predicted_mean, rtol=1e-7
    )
    np.testing.assert_allclose(forecast["conditional_sd"][0, 7], expected.se_mean, rtol=1e-7)
    standardised = (forecast["predicted"] - forecast["conditional_mean"]) / forecast[
        "conditional_sd"
    ]
    assert abs(standardised.std(("chain", "draw")) - 1).max() < 0.12
