import warnings

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import special, stats

import termzoo as tz
from support.curves import assert_follows
from support.gradients import assert_moments
from termzoo.ops.compiler import PointFunction

RATES, DRAWS = tz.data.load("us_rates"), ("chain", "draw")
ECONOMY = (100 * np.log(tz.data.load("us_macro")[["INDPRO", "CPIAUCSL"]])).join(RATES["TB3MS"])
SHORT = ECONOMY.loc["1992":"1999"]
QUICK = {"chains": 1, "cores": 1, "random_seed": 1, "progressbar": False}
QUICK["compute_convergence_checks"] = False


def separate(data=SHORT, lags=2, **options):
    return tz.MinnesotaVAR(data, lags, "separate", outliers=True, **options)


def quick(model, draws=150):
    return model.fit(draws, tune=60, thin=1, **QUICK)


@pytest.fixture(scope="module")
def fitted():
    """Production falls for good in one month, a dummy lifts prices, and two cells are empty."""
    data, dummy = SHORT.copy(), pd.Series(0.0, SHORT.index, name="tax")
    data.loc["1996-03":, "INDPRO"] -= 7.0
    data.loc["1994-06":, "CPIAUCSL"] += 2.0
    dummy.loc["1994-06"] = 1.0
    data.iloc[[20, -1], 2] = np.nan
    model = separate(data, exogenous=dummy)
    return model, quick(model)


def test_the_outlier_is_found_in_its_series_and_the_dummy_is_not_one(fitted):
    model, idata = fitted
    chances = model.outlier_probability(idata).to_pandas()
    assert chances.loc["1996-03", "INDPRO"].item() > 0.99
    assert chances.isna().equals(model.data["data"].iloc[2:].isna())
    assert (chances > 0.9).sum().sum() == 1
    effect = idata.posterior["coefficients"].sel(regressor="tax", series="CPIAUCSL").mean()
    assert float(effect) == pytest.approx(2.0, abs=0.3)


def test_a_saved_fit_forecasts_the_same_and_takes_scenarios(fitted, tmp_path):
    model, idata = fitted
    tz.save(idata, tmp_path / "fit.nc")
    loaded, draws = tz.load(tmp_path / "fit.nc")
    future = {"exogenous": {"tax": 0}}
    xr.testing.assert_equal(loaded.forecast(draws, 3, **future), model.forecast(idata, 3, **future))
    scenario = model.conditional_forecast(idata, {"TB3MS": [6.0, 7.0]}, **future)
    np.testing.assert_allclose(scenario["predicted"].sel(series="TB3MS")[0, :, 1], 7.0)


def test_impacts_are_the_loadings_times_that_dates_volatility(fitted):
    model, idata = fitted
    impact = model.impulse_responses(idata, 1, date="1996-03").sel(horizon=0, shock="INDPRO")
    sd = np.exp(idata.posterior["log_variance"].sel(date="1996-03-31", series="INDPRO") / 2)
    loading = idata.posterior["loadings"].sel(link="CPIAUCSL on INDPRO")
    np.testing.assert_allclose(impact.sel(series="INDPRO"), sd)
    np.testing.assert_allclose(impact.sel(series="CPIAUCSL"), sd * loading)


def test_forecasts_continue_each_volatility_and_meet_outliers_at_each_rate():
    model, rate = tz.RandomWalk(SHORT, "separate", outliers=True), np.array([1e-9, 0.1, 0.3])
    values = {"volatility_mean": [0.0, -2.0, 1.0], "volatility_persistence": [0.5, 0.9, 0.0]}
    values |= {"volatility_variance": [0.3, 0.1, 0.2], "loadings": [1.0, 0.5, -2.0]}
    values |= {"log_variance": np.full((len(SHORT) - 1, 3), -1.0), "outlier_rate": rate}
    forecast = model.forecast(values, 1, random_seed=1).squeeze()
    size = np.exp(np.array([-0.5, -1.1, 1.0]) + np.array([0.3, 0.1, 0.2]) / 2)
    variances = size * (1 - rate + rate * np.mean(np.arange(2, 21) ** 2))
    impact = np.linalg.inv([[1, 0, 0], [-1, 1, 0], [-0.5, 2, 1]])
    predicted, last = forecast["predicted"].to_numpy(), SHORT.iloc[-1].to_numpy()
    assert_moments(predicted, last, impact * variances @ impact.T)
    scores = (forecast["predicted"] - forecast["conditional_mean"]) / forecast["conditional_sd"]
    np.testing.assert_allclose(scores.std("draw"), 1.0, atol=0.05)


def test_a_gap_keeps_the_density_that_the_graph_gives_it():
    data, rng = SHORT.iloc[:30].copy(), np.random.default_rng(1)
    grid = data.iloc[20, 1] + np.linspace(-5, 5, 1001)[:, None]
    data.iloc[20, 1] = np.nan
    model = separate(data, priors={"outlier_rate": 0.2})
    point, step = model.pymc.initial_point(), model.steps()[0]
    step.setup_chain(rng, 0, 0)
    logp = PointFunction([model.pymc.logp()])
    weights = special.softmax([logp(point | {"missing": x})[0] for x in grid])
    before = rng.choice(grid, 2000, p=weights)
    after = np.array([step.step(point | {"missing": x})[0]["missing"] for x in before])
    shares = np.interp(after[:, 0], grid[:, 0], np.cumsum(weights) - weights / 2)
    assert stats.kstest(shares, "uniform").pvalue > 0.001
    assert np.abs(after - before).mean() > 0.2 * before.std()


def test_priors_that_the_steps_know_are_followed():
    priors = {
        "tightness": pm.Gamma.dist(mu=5, sigma=0.01),
        "loadings": pm.Normal.dist(0.3, 0.001),
        "volatility_mean": pm.Normal.dist(-2.0, 0.001),
        "volatility_variance": pm.InverseGamma.dist(mu=0.1, sigma=0.0008),
        "outlier_rate": pm.Beta.dist(mu=0.1, sigma=0.0002),
    }
    assert_follows(quick(separate(priors=priors | {"volatility_persistence": 0.9})), priors)


@pytest.mark.slow
@pytest.mark.parametrize(
    "priors",
    [
        {"loadings": pm.Laplace.dist(0.3, 0.0005), "outlier_rate": pm.Uniform.dist(0.1, 0.101)},
        {"coefficients": pm.Normal.dist(np.eye(4, 3, k=-1), 1e-7)},
        {"volatility_variance": pm.Gamma.dist(mu=0.1, sigma=0.0002)},
    ],
)
def test_other_priors_go_to_a_general_sampler(priors):
    with pytest.warns(tz.SamplerWarning, match=next(iter(priors))):
        idata = separate(lags=1, priors=priors).fit(150, tune=200, thin=1, **QUICK)
    for name, prior in priors.items():
        draws = pm.draw(prior, 500, random_seed=1)
        assert np.all(abs(idata.posterior[name].mean(DRAWS) - draws.mean(0)) < draws.std(0))


@pytest.mark.slow
def test_the_contract_holds_with_one_series_or_several():
    tz.diagnostics.check_model(separate())
    tz.diagnostics.check_model(tz.RandomWalk(SHORT[["TB3MS"]], "separate"))


@pytest.mark.slow
def test_the_pandemic_does_not_double_the_bands():
    def widths(end):
        model = separate(ECONOMY.loc[:end], 3)
        ahead = model.forecast(model.fit(1000, tune=100, thin=1, **QUICK))["predicted"]
        return ahead.isel(date=-1).quantile([0.05, 0.95], DRAWS).diff("quantile")

    assert (widths("2021-06") < 2 * widths("2019-12")).all()


def test_a_fit_warns_of_2020_but_not_of_the_1980s_or_of_what_dummies_explain():
    with pytest.warns(tz.DataWarning, match="'INDPRO' in 2020-04.*separate.*outliers=True"):
        tz.MinnesotaVAR(ECONOMY, volatility="constant", tightness=1).fit(10, tune=0, **QUICK)
    dummy = pd.Series(ECONOMY.index == "2020-04-30", ECONOMY.index, float)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for data in (
            ECONOMY.loc[:"2019"],
            tz.data.load("us_yields"),
            tz.data.load("mcculloch_kwon"),
        ):
            tz.MinnesotaVAR(data)._before_fit()
        tz.MinnesotaVAR(ECONOMY, exogenous=dummy)._before_fit()
        separate(ECONOMY)._before_fit()


def test_bad_input_is_refused(fitted):
    with pytest.raises(tz.InputError, match='needs volatility="separate"'):
        tz.MinnesotaVAR(SHORT, outliers=True)
    with pytest.raises(tz.InputError, match="True or False"):
        tz.MinnesotaVAR(SHORT, volatility="separate", outliers=["2020-04"])
    with pytest.raises(tz.InputError, match="has no outliers"):
        tz.MinnesotaVAR(SHORT, volatility="separate").outlier_probability(fitted[1])
    with pytest.raises(
        tz.InputError, match=r"'TB3MS' does not change for the 29 periods to 1994-06"
    ):
        separate(SHORT.assign(TB3MS=SHORT["TB3MS"].mask(np.arange(96) < 30, 3.0)))
    with pytest.raises(tz.InputError, match="volatility"):
        tz.NoArbitrageVAR(tz.data.load("us_yields"), volatility="separate")
