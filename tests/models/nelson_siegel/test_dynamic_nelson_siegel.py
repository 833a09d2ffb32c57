import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import linalg, stats

import termzoo as tz
from support.curves import QUICK, assert_follows, assert_same_posterior, quick_fit, short_sample
from support.gradients import assert_moments
from termzoo.ops.compiler import evaluate

YIELDS, DRAWS = short_sample()[[3, 12, 36, 120]][:40], ("chain", "draw")
MACRO = (100 * np.log(tz.data.load("us_macro")["CPIAUCSL"]).diff(12)).rename("inflation")
RAGGED = YIELDS.copy()
RAGGED.iloc[[5, -1], 1] = RAGGED.iloc[9] = np.nan
ROOT = np.array([[0.3, 0, 0], [-0.2, 0.3, 0], [0.1, 0.2, 0.6]])
VALUES = {
    "decay": 0.06,
    "factor_mean": np.array([7.5, -2.5, 0.0]),
    "factor_transition": np.array([[0.95, 0.02, 0], [-0.03, 0.9, 0.05], [0, 0.04, 0.8]]),
    "factor_chol": ROOT[np.tril_indices(3)],
    "measurement_sd": np.array([0.1, 0.05, 0.08, 0.12]),
}


def dense(yields, ahead=0, arbitrage_free=False):
    """Give the joint normal of all yields by date, past and future, and the seen ones."""
    months, A, Q = yields.columns.to_numpy(float), VALUES["factor_transition"], ROOT @ ROOT.T
    x, shift, dates = 0.06 * months, 0.0, len(yields) + ahead
    Z = np.c_[np.ones(4), (1 - np.exp(-x)) / x, (1 - np.exp(-x)) / x - np.exp(-x)]
    if arbitrage_free:
        shift = evaluate(tz.ops.nelson_siegel_adjustment(0.06, Q, months))
        Q = evaluate(tz.ops.nelson_siegel_covariance(0.06, Q, 1.0))
    spread = linalg.solve_discrete_lyapunov(A, Q)
    lagged = [Z @ np.linalg.matrix_power(A, k) @ spread @ Z.T for k in range(dates)]
    covariance = np.block(
        [[lagged[t - s] if t >= s else lagged[s - t].T for s in range(dates)] for t in range(dates)]
    ) + np.diag(np.tile(VALUES["measurement_sd"] ** 2, dates))
    y = np.r_[yields.to_numpy().ravel(), np.full(4 * ahead, np.nan)]
    return np.tile(shift + Z @ VALUES["factor_mean"], dates), covariance, y


def given(mean, covariance, y):
    seen = ~np.isnan(y)
    gain = np.linalg.solve(covariance[seen][:, seen], covariance[seen][:, ~seen]).T
    left = covariance[~seen][:, ~seen] - gain @ covariance[seen][:, ~seen]
    return mean[~seen] + gain @ (y - mean)[seen], left


@pytest.mark.parametrize("arbitrage_free", [False, True])
def test_the_likelihood_is_the_dense_normals(arbitrage_free):
    mean, covariance, y = dense(RAGGED, 0, arbitrage_free)
    seen = ~np.isnan(y)
    expected = stats.multivariate_normal(mean[seen], covariance[seen][:, seen]).logpdf(y[seen])
    assert tz.DynamicNelsonSiegel(RAGGED, arbitrage_free).loglike(VALUES) == pytest.approx(expected)


def test_filled_values_forecasts_and_scenarios_are_the_dense_normals():
    model = tz.DynamicNelsonSiegel(RAGGED)
    filled = model.filled(VALUES, draws=3000)
    assert_moments(filled.to_numpy()[0][:, ~filled["observed"]], *given(*dense(RAGGED)))
    mean, covariance, y = dense(RAGGED, 2)
    forecast = model.forecast(VALUES, 2, random_seed=1)["predicted"].to_numpy().reshape(-1, 8)
    centre, spread = given(mean, covariance, y)
    assert_moments(forecast, centre[-8:], spread[-8:, -8:])
    y[-4] = 4.0
    scenario = model.conditional_forecast(VALUES, {"3M": [np.nan, 4.0]}, 2, random_seed=1)
    paths, (centre, spread) = (
        scenario["predicted"].to_numpy().reshape(-1, 8),
        given(mean, covariance, y),
    )
    np.testing.assert_allclose(paths[:, 4], 4.0)
    assert_moments(np.delete(paths, 4, axis=1), centre[-7:], spread[-7:, -7:])


def test_a_maturity_outside_the_data_is_forecast_as_one_that_was_never_seen():
    sds = VALUES["measurement_sd"]
    model = tz.DynamicNelsonSiegel(YIELDS.drop(columns=36), arbitrage_free=True)
    forecast = model.forecast(VALUES | {"measurement_sd": sds[[0, 1, 3]]}, 1, maturities=["3Y", 3])
    mean, covariance, y = dense(YIELDS * [1, 1, np.nan, 1], 1, arbitrage_free=True)
    centre, spread = given(mean, covariance, y)
    one = forecast.isel(chain=0, draw=0, date=0)
    np.testing.assert_allclose(one["conditional_mean"], centre[[-2, -4]])
    noise = np.interp(36, [12, 120], sds[[1, 3]]) ** 2 - sds[2] ** 2
    assert one["conditional_sd"][0] ** 2 == pytest.approx(spread[-2, -2] + noise)
    assert forecast["history"].sel(maturity=36).isnull().all()
    with pytest.warns(tz.ModelWarning, match="360 is extrapolated"):
        model.forecast(VALUES | {"measurement_sd": 0.1}, 1, maturities=360)


@pytest.fixture(scope="module")
def with_macro():
    model = tz.DynamicNelsonSiegel(short_sample(), arbitrage_free=True, macro=MACRO)
    return model, quick_fit(model, 40)


def test_macro_series_are_states_that_can_be_forecast_and_conditioned_on(with_macro, tmp_path):
    model, idata = with_macro
    inflation = model.smoothed_factors(idata)["inflation"]
    np.testing.assert_allclose(inflation, MACRO.loc["1990":"1999"], atol=1e-3)
    scenario = model.conditional_forecast(idata, {"inflation": [3.0], 3: [5.5]}, 2)
    np.testing.assert_allclose(scenario["macro"].sel(series="inflation")[..., 0], 3.0)
    np.testing.assert_allclose(scenario["predicted"].sel(maturity=3)[..., 0], 5.5)
    tz.save(idata, tmp_path / "fit.nc")
    loaded, draws = tz.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.forecast(draws, 2), model.forecast(idata, 2))
    assert abs(model.forecast(idata, 1, maturities=48)["macro"].mean() - inflation.iloc[-1]) < 0.2


def test_responses_and_decompositions_of_yields_follow_from_the_factors(with_macro):
    model, idata = with_macro
    factors, yields = (model.impulse_responses(idata, 3, of=x) for x in ("factors", "yields"))
    x = idata.posterior["decay"] * yields["maturity"]
    level, slope, hump = (factors.sel(factor=name, drop=True) for name in factors.factor.values[:3])
    expected = level + (slope + hump) * (1 - np.exp(-x)) / x - hump * np.exp(-x)
    np.testing.assert_allclose(yields, expected.transpose(*yields.dims))
    np.testing.assert_allclose(model.variance_decomposition(idata, 3).sum("shock"), 1.0)
    fitted = model.historical_decomposition(idata).sum("shock").mean(DRAWS)
    assert abs(fitted - model.history).mean() < 0.04


def test_a_named_shock_alone_moves_the_curve_along_its_response():
    model, value = tz.DynamicNelsonSiegel(YIELDS), YIELDS.iloc[-1, 0]
    means = [
        model.conditional_forecast(VALUES, {3: [x]}, 1, shocks="level")["conditional_mean"]
        for x in (value, value + 0.2)
    ]
    response = model.impulse_responses(VALUES, 1).sel(shock="level", horizon=0).to_numpy().ravel()
    np.testing.assert_allclose((means[1] - means[0])[0, 0, 0], 0.2 * response / response[0])


def test_the_expected_part_of_a_yield_is_the_mean_forecast_of_the_shortest():
    model = tz.DynamicNelsonSiegel(YIELDS)
    expected = model.term_premium(VALUES)["expected"].isel(chain=0, draw=0, date=-1)
    short = model.forecast(VALUES, 9)["conditional_mean"].sel(maturity=3)[0, 0, 2::3]
    assert expected.sel(maturity=12) == pytest.approx((expected.sel(maturity=3) + short.sum()) / 4)


def test_a_quarterly_curve_may_hold_a_one_month_yield():
    quarterly = tz.data.load("us_yields")[[3, 12, 36, 120]][2::3].rename(columns={3: 1})
    assert np.isfinite(tz.DynamicNelsonSiegel(quarterly, True).loglike(VALUES))


def test_the_reference_estimates(research_data):
    yields = tz.data.read(research_data / "diebold_rudebusch_aruoba_monthly.csv").iloc[:, :17]
    theirs = json.loads((research_data / "diebold_rudebusch_aruoba_estimates.json").read_text())
    root = np.linalg.cholesky(theirs["B"] @ np.transpose(theirs["B"]))[np.tril_indices(3)]
    numbers = theirs["lambda"], theirs["mu"], theirs["A"], root, np.abs(theirs["D"])
    model, values = tz.DynamicNelsonSiegel(yields), dict(zip(VALUES, numbers, strict=True))
    assert model.loglike(values) == pytest.approx(3184.5530, abs=5e-5)
    np.testing.assert_allclose(model.smoothed_factors(values), theirs["estimatedStates"], atol=1e-9)
    best = model.mle()
    assert best.loglike >= 3184.5530
    assert best.estimates["decay"] == pytest.approx(0.0778, abs=1e-4)
    assert tz.DynamicNelsonSiegel(yields, decay=0.0609).mle().loglike < best.loglike - 10


@pytest.mark.slow
def test_the_default_converges_on_the_euro_curve(research_data):
    model = tz.DynamicNelsonSiegel(
        tz.data.read(research_data / "euro_area_aaa_month_end.csv"), True
    )
    assert model.fit(random_seed=1, progressbar=False).posterior.attrs["max_r_hat"] <= 1.01


@pytest.mark.slow
def test_the_steps_agree_with_nuts():
    priors = {"factor_transition": pm.Normal.dist(0.7 * np.eye(3), 0.03)}  # far from a unit root
    model = tz.DynamicNelsonSiegel(YIELDS, arbitrage_free=True, priors=priors)
    fits = (model.fit(1500, tune=500, chains=2, **QUICK, **x) for x in ({}, {"step": []}))
    assert_same_posterior(*(fit.posterior.to_dataset() for fit in fits))


def test_a_prior_that_is_not_normal_goes_to_the_general_sampler():
    priors = {"factor_mean": pm.StudentT.dist(30, mu=[9.0, -3.0, 1.0], sigma=0.01)}
    with pytest.warns(tz.SamplerWarning, match="factor_mean by HamiltonianStep"):
        assert_follows(quick_fit(tz.DynamicNelsonSiegel(YIELDS, priors=priors)), priors)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"yields": YIELDS[[3, 120]]}, "three maturities"),
        ({"yields": YIELDS[:20]}, "needs 24"),
        ({"yields": YIELDS.assign(x=YIELDS[3][:5] + 1).rename(columns={"x": 6})}, "has 5 values"),
        ({"arbitrage_free": "yes"}, "True or False"),
        ({"decay": -1}, "positive number per month"),
        ({"macro": MACRO.loc["1991":]}, "no value for 1990-01"),
        ({"macro": MACRO.rename("level")}, "name of its own"),
        ({"macro": pd.DataFrame({"a": MACRO, "b": 2 * MACRO})}, "'b' is an exact combination"),
        ({"priors": {"factor_transition": np.eye(3) * 1.01}}, "inside the unit circle"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(tz.InputError, match=message):
        tz.DynamicNelsonSiegel(**{"yields": YIELDS} | options)


def test_a_decay_per_year_is_noticed():
    with pytest.warns(tz.ModelWarning, match="divide it by 12"):
        tz.DynamicNelsonSiegel(YIELDS, decay=0.7308)
