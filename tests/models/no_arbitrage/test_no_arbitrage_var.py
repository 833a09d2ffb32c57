import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import termzoo as tz
from support.curves import QUICK, assert_same_posterior, quick_fit, short_sample, tiny_sample
from termzoo.models.no_arbitrage._factors import estimate_factors

DRAWS = ("chain", "draw")


@pytest.fixture(scope="module")
def fitted():
    model = tz.NoArbitrageVAR(short_sample())
    return model, quick_fit(model, 500, chains=2)


def fama_bliss(folder):
    yields = tz.data.read(folder / "fama_bliss_unsmoothed_monthly.csv")
    return yields.loc["1985":"2007", [3, 12, 24, 36, 60, 84, 120]]


def test_table_2_agrees_with_an_independent_replication(research_data):
    model = tz.NoArbitrageVAR(fama_bliss(research_data), volatility="constant")
    mean = quick_fit(model, 1500, tune=300).posterior.to_dataset().mean(DRAWS)
    ours = [*(100 * mean.lambda_q), mean.k_inf_q, *mean.factor_chol[[0, 2, 5]], mean.tightness]
    expected = [-0.205, -2.93, -12.82, 0.011, 0.652, 0.182, 0.083, 0.457]
    sd = np.array([0.084, 0.54, 2.16, 0.007, 0.049, 0.015, 0.009, 0.055])
    assert np.all(np.abs(np.array(ours) - expected) < 0.4 * sd)


def test_defaults_converge_on_the_papers_sample(research_data):
    posterior = (
        tz.NoArbitrageVAR(fama_bliss(research_data)).fit(random_seed=1, progressbar=False).posterior
    )
    assert posterior.attrs["max_r_hat"] <= 1.01
    assert posterior.attrs["min_ess_bulk"] >= 400
    assert (
        posterior.sizes["chain"] * posterior.sizes["draw"] / posterior.attrs["min_ess_bulk"] <= 40
    )


@pytest.mark.slow
def test_gibbs_agrees_with_nuts_on_the_same_graph():
    priors = {"volatility_variance": pm.InverseGamma.dist(8, 0.8)}  # spares NUTS a funnel
    model = tz.NoArbitrageVAR(tiny_sample(), lags=1, factors=1, priors=priors)
    gibbs = quick_fit(model, 2000, tune=300, chains=2).posterior.to_dataset()
    options = QUICK | {"tune": 500, "chains": 2, "target_accept": 0.9}
    nuts = pm.sample(
        2000, model=model.pymc, nuts_sampler="nutpie", **options
    ).posterior.to_dataset()
    assert_same_posterior(gibbs, nuts[list(gibbs.data_vars)])


@pytest.mark.slow
def test_the_graph_simulates(fitted):
    model, idata = fitted
    with model.pymc:
        prior = pm.sample_prior_predictive(50, random_seed=1)
        few = idata.isel(draw=slice(20))
        replicated = pm.sample_posterior_predictive(few, random_seed=1, progressbar=False)
        pointwise = pm.compute_log_likelihood(few, extend_inferencedata=False, progressbar=False)
    roots = prior.prior["lambda_q"]
    assert (roots < 0).all()
    assert (roots.diff("factor") < 0).all()
    assert (prior.prior["tightness"] > 29 / 117).all()
    assert np.isfinite(prior.prior_predictive["yields"]).all()
    first = replicated.posterior_predictive["yields"].isel(date=0).mean(DRAWS)
    np.testing.assert_allclose(first, short_sample().iloc[3], atol=0.5)
    assert pointwise["yields"].dims == (*DRAWS, "date")


def test_forecast_is_labelled_and_follows_the_var(fitted):
    model, idata = fitted
    forecast = model.forecast(idata, horizon=6)
    assert forecast["predicted"].dims == (*DRAWS, "date", "maturity")
    assert list(forecast.date.to_index()) == list(pd.date_range("2000-01-31", periods=6, freq="ME"))
    assert list(forecast.maturity) == [3, 12, 24, 36, 60, 84, 120]
    posterior, yields = idata.posterior, short_sample()
    x = xr.DataArray(np.r_[1, yields.iloc[:-4:-1].to_numpy().ravel()], dims="regressor")
    expected = xr.dot(posterior["coefficients"], x)
    np.testing.assert_allclose(forecast["conditional_mean"].isel(date=0), expected)
    standardised = (forecast["predicted"] - forecast["conditional_mean"]) / forecast[
        "conditional_sd"
    ]
    assert abs(standardised.std(DRAWS) - 1).max() < 0.1
    last = posterior["log_volatility"].isel(volatility_date=-1)
    centre = posterior["volatility_intercept"] + posterior["volatility_persistence"] * last
    shock = (forecast["log_volatility"].isel(date=0) - centre) / posterior[
        "volatility_variance"
    ] ** 0.5
    assert abs(shock.mean()) < 0.12
    assert abs(shock.std() - 1) < 0.1
    assert forecast.attrs["explosive_share"] == forecast["explosive"].mean()


def test_forecast_randomness_comes_from_the_seed(fitted):
    model, idata = fitted
    assert model.forecast(idata, 2).identical(model.forecast(idata, 2))
    assert not model.forecast(idata, 2, random_seed=1).equals(
        model.forecast(idata, 2, random_seed=2)
    )


def test_explosive_draws_are_counted(fitted):
    model, idata = fitted
    altered = idata.copy(deep=True)
    coefficients = altered.posterior["coefficients"].values
    coefficients[:] = 0
    coefficients[0, :100, 1, 0] = 1.01
    assert model.forecast(altered, 1).attrs["explosive_share"] == 0.1


def test_draws_of_another_model_are_refused(fitted):
    with pytest.raises(tz.InputError, match="other data or settings"):
        tz.NoArbitrageVAR(short_sample() + 0.01).forecast(fitted[1])
    with pytest.raises(tz.InputError, match="another volatility_persistence"):
        tz.NoArbitrageVAR(short_sample(), priors={"volatility_persistence": 0.1}).forecast(
            fitted[1]
        )
    with pytest.raises(tz.InputError, match="along volatility_date"):
        fitted[0].forecast(fitted[1].isel(volatility_date=slice(50)))


@pytest.mark.parametrize("context", ["fork", "spawn"])
def test_draws_do_not_depend_on_the_cores(fitted, context):
    model, _ = fitted
    one = quick_fit(model, 20, tune=60, chains=2)
    two = quick_fit(model, 20, tune=60, chains=2, cores=2, mp_ctx=context)
    xr.testing.assert_equal(one.posterior.to_dataset(), two.posterior.to_dataset())


def test_a_poor_fit_says_so(fitted):
    with pytest.warns(tz.ConvergenceWarning, match=r"lambda_q \(R-hat.*draws=2000"):
        fitted[0].fit(30, tune=30, chains=1, random_seed=1, progressbar=False)


@pytest.mark.slow
def test_quarterly_data_give_the_same_roots_per_year():
    yields = tz.data.load("us_yields").loc["1985":"2007"]
    monthly = quick_fit(tz.AffineModel(yields)).posterior["lambda_q"].mean(DRAWS)
    quarters = yields.iloc[2::3].set_axis(["3 Mo", "1Y", "2 yr", "DGS3", "60", "7Y", "10Y"], axis=1)
    model = tz.NoArbitrageVAR(quarters, lags=1, volatility_step="single")
    idata = quick_fit(model)
    quarterly = idata.posterior["lambda_q"].mean(DRAWS)
    np.testing.assert_allclose((1 + quarterly[:2]) ** 4, (1 + monthly[:2]) ** 12, atol=0.1)
    dates = model.forecast(idata, 2).date.to_index()
    assert list(dates.strftime("%Y-%m-%d")) == ["2008-03-31", "2008-06-30"]


@pytest.mark.slow
def test_factor_prior_at_high_tightness_gives_the_factor_var():
    yields = short_sample()
    priors = {"measurement_sd": 1e-3}
    model = tz.NoArbitrageVAR(
        yields, 3, "constant", restrictions="factor", tightness=1e6, priors=priors
    )
    idata = quick_fit(model)
    assert set(idata.posterior) == {"factor_chol", "coefficients", "covariance"}
    factors = estimate_factors(yields, 3)
    first_lag = idata.posterior["coefficients"].mean(DRAWS)[1:8].to_numpy().T
    weights = factors.weights
    np.testing.assert_allclose(weights @ first_lag @ weights.T, factors.transition, atol=0.01)


def test_trending_factors_are_capped_with_a_warning():
    yields = short_sample().add(np.exp(np.arange(120) / 40), axis=0)
    with pytest.warns(tz.ModelWarning, match=r"root of 1\.0.*capped at 1 - 1/T = 0\.9917"):
        model = tz.NoArbitrageVAR(yields)
    idata = quick_fit(model)
    roots = np.linalg.eigvals(idata.constant_data["factor_transition"].to_numpy())
    assert np.abs(roots).max() == pytest.approx(1 - 1 / 120)
    assert np.isfinite(model.forecast(idata)["predicted"]).all()
