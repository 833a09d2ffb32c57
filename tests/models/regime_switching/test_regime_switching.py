import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression
from statsmodels.tsa.regime_switching.tests.test_markov_autoregression import rgnp

import termzoo as tz
from support.curves import assert_follows, assert_same_posterior, quick_fit
from termzoo._replicate import hamilton
from termzoo._replicate._options import published
from termzoo.models.core._matching import as_draws
from termzoo.models.regime_switching._eh import expectation_weights

TABLE = tz.data.load("hamilton_1988")
SHORT, LONG = TABLE["short"], TABLE["long_as_printed"]
DRAWS = ("chain", "draw")


def real_rates():
    monthly = tz.data.load("us_rates").loc["1962":"1987-07"].iloc[::3]
    return tz.data.discount_to_yield(monthly["TB3MS"]), monthly["GS10"]


@pytest.fixture(scope="module")
def maximum():
    return tz.RegimeSwitchingAR(SHORT).mle()


def test_table_3_is_a_local_maximum_but_not_the_highest(maximum):
    best = hamilton.nearest(maximum, "3", 1)
    assert maximum.loglike > best.loglike + 0.5
    ours, paper = hamilton.paper_parameters(best, 1), hamilton.printed("3")
    assert best.loglike == pytest.approx(6.9204, abs=1e-3)
    np.testing.assert_allclose(ours.estimate, paper.estimate, atol=0.002)
    np.testing.assert_allclose(ours.standard_error, paper.standard_error, rtol=0.15)


@pytest.mark.parametrize(("table", "parameters"), [(4, "3"), (7, "6")])
def test_tables_of_probabilities(table, parameters):
    gaps = hamilton.lagged_probabilities(SHORT, parameters) - published(
        f"hamilton_table{table}", ["date"]
    )
    assert gaps.notna().sum(axis=None) > 470
    assert gaps.abs().max(axis=None) < 0.002


def test_the_five_models():
    annual = 4 * SHORT, 2 * LONG
    fits = hamilton.with_model_5(
        *annual, hamilton.as_in_paper(hamilton.search(*annual, hamilton.STARTS))
    )
    for name, expected in hamilton.PAPER_LOGLIKE.items():
        assert hamilton.paper_loglike(fits[name], len(SHORT)) == pytest.approx(expected, abs=0.1), (
            name
        )
    assert [fits[name].parameters for name in "1234"] == [12, 8, 16, 12]
    linear = tz.diagnostics.likelihood_ratio(fits["2"], fits["1"])
    assert (linear.dof, linear.caveat) == (4, None)
    assert linear.p_value == pytest.approx(2.16e-5, rel=0.05)
    assert "unidentified" in tz.diagnostics.likelihood_ratio(fits["1"], fits["3"]).caveat
    with pytest.raises(tz.InputError, match="Swap"):
        tz.diagnostics.likelihood_ratio(fits["1"], fits["2"])


def test_table_5(maximum):
    model = tz.RegimeSwitchingAR(SHORT)
    filtered = model.regime_probabilities(hamilton.nearest(maximum, "3", 1), lag=0).sel(regime=1)
    whole, early = (
        tz.diagnostics.heteroskedasticity_tests(SHORT, 4, filtered),
        tz.diagnostics.heteroskedasticity_tests(SHORT[:"1979-09"]),
    )
    ours = pd.concat([whole, early])[["slope", "statistic"]]
    np.testing.assert_allclose(ours, list(hamilton.PAPER_TABLE_5.values()), rtol=0.01)


def test_the_1989_model_of_output():
    growth = pd.Series(rgnp, pd.period_range("1951Q2", periods=len(rgnp), freq="Q"))
    model = tz.RegimeSwitchingAR(growth, switching="mean")
    best = model.mle()
    assert best.loglike == pytest.approx(-181.26339, abs=1e-5)
    e = best.estimates
    values = np.r_[
        e.stay_probability[0], 1 - e.stay_probability[1], e.regime_mean, e.shock_sd**2, e.ar
    ]
    oracle = MarkovAutoregression(np.array(rgnp), 2, order=4, switching_ar=False).smooth(values)
    np.testing.assert_allclose(
        model.regime_probabilities(best)[4:], oracle.smoothed_marginal_probabilities, atol=1e-9
    )


@pytest.mark.slow
def test_all_extensions_together():
    """Three regimes, a switching intercept and slopes, a free start, and a covariate."""
    short, long = real_rates()
    options = {"switching": ("intercept", "variance", "ar"), "initial_probability": "free"}
    priors = {
        "destination": pm.Dirichlet.dist([2e4, 8e4]),
        "initial_probability": pm.Dirichlet.dist([2e4, 3e4, 5e4]),
        "covariate_slopes": pm.Normal.dist(0.5, 1e-3),
        "intercept": pm.Normal.dist([0.2, 0.4, 0.6], 1e-3),
    }
    model = tz.RegimeSwitchingAR(short, 1, 3, **options, covariates=long - short, priors=priors)
    idata = quick_fit(model)
    assert_follows(idata, priors)
    assert (idata.posterior["shock_sd"].diff("regime") > 0).all()

    p = {
        name: values.to_numpy()
        for name, values in idata.posterior.to_dataset().isel(chain=0, draw=0).items()
    }
    spread, y = (long - short - (long - short).mean()).to_numpy(), short.to_numpy()
    belief = p["initial_probability"]
    for t in range(1, len(y) + 1):
        stay = 1 / (
            1
            + (1 / p["stay_probability"] - 1) * np.exp(-p["covariate_slopes"][:, 0] * spread[t - 1])
        )
        leaving = np.array([np.insert(row, i, 0) for i, row in enumerate(p["destination"])])
        belief = belief @ (np.diag(stay) + (1 - stay[:, None]) * leaving)
        if t < len(y):
            shock = (y[t] - p["intercept"] - p["ar"][:, 0] * y[t - 1]) / p["shock_sd"]
            belief = belief * np.exp(-0.5 * shock**2) / p["shock_sd"]
            belief /= belief.sum()
    np.testing.assert_allclose(model.forecast(idata, 2)["regime_probability"][0, 0, 0], belief)


@pytest.mark.slow
def test_defaults_converge_on_monthly_bill_rates_in_basis_points():
    bills = 100 * tz.data.load("us_rates").loc[:"2020", "TB3MS"]
    posterior = tz.RegimeSwitchingAR(bills).fit(random_seed=1, progressbar=False).posterior
    assert posterior.attrs["max_r_hat"] <= 1.01


def test_the_posterior_does_not_depend_on_the_units():
    percent, points = (tz.RegimeSwitchingAR(scale * SHORT).pymc for scale in (1, 100))
    gaps = []
    for shift in (0.0, 0.3):
        point = {name: value + shift for name, value in percent.initial_point().items()}
        scaled = point | {
            "regime_mean": 100 * point["regime_mean"],
            "shock_sd_ordered__": point["shock_sd_ordered__"] + np.log(100),
        }
        gaps.append(
            percent.compile_logp(mode="FAST_COMPILE")(point)
            - points.compile_logp(mode="FAST_COMPILE")(scaled)
        )
    np.testing.assert_allclose(gaps, (99 + 2) * np.log(100))


@pytest.fixture(scope="module")
def fitted():
    model = tz.RegimeSwitchingAR(SHORT)
    return model, model.fit(random_seed=1, progressbar=False)


def test_defaults_converge_on_the_papers_data(fitted):
    model, idata = fitted
    assert idata.posterior.attrs["max_r_hat"] <= 1.01
    few = idata.isel(draw=slice(0, None, 10))
    probabilities = model.regime_probabilities(few).sel(regime=1)
    assert probabilities.sel(date="1981-06-30") > 0.99 > 0.05 > probabilities.sel(date="1966-06-30")
    assert abs(model.regime_paths(few).mean(DRAWS) - probabilities).max() < 0.07
    np.testing.assert_allclose(
        idata.posterior["expected_duration"], 1 / (1 - idata.posterior["stay_probability"])
    )


@pytest.mark.slow
def test_our_steps_agree_with_nuts(fitted):
    model, idata = fitted
    options = {
        "tune": 1000,
        "chains": 2,
        "cores": 1,
        "random_seed": 1,
        "quiet": True,
        "target_accept": 0.9,
    }
    nuts = pm.sample(
        3000, model=model.pymc, nuts_sampler="nutpie", compute_convergence_checks=False, **options
    )
    names = ["regime_mean", "ar", "shock_sd", "stay_probability"]
    assert_same_posterior(idata.posterior.to_dataset()[names], nuts.posterior.to_dataset()[names])


@pytest.mark.slow
def test_every_prior_of_the_joint_model_can_be_replaced():
    priors = {
        "regime_mean": pm.Normal.dist([3.0, 20.0], 0.01),
        "ar": pm.Normal.dist(0.2, 1e-4),
        "shock_sd": pm.LogNormal.dist(np.log([4.0, 9.0]), 1e-3),
        "stay_probability": pm.Beta.dist(4e4, 6e4),
        "long_intercept": pm.Normal.dist(-3.0, 1e-3),
        "long_slopes": pm.Normal.dist(0.7, 1e-4),
        "long_regime_slopes": pm.Normal.dist(2.0, 1e-3),
        "long_sd": pm.Uniform.dist(9.0, 9.1),
    }
    model = tz.RegimeSwitchingEH(*real_rates(), restricted=False, priors=priors)
    assert set(model.prior_names) == set(priors)
    assert_follows(quick_fit(model), priors)


def test_weights_are_the_papers():
    delta, beta = 0.0686974, 0.9833189
    expected = delta / 2 * beta ** (np.arange(40) // 2 * 2)
    np.testing.assert_allclose(
        expectation_weights(40, 3, 400 * 0.016964, True), expected, rtol=1e-5
    )


@pytest.fixture(scope="module")
def joint():
    model = tz.RegimeSwitchingEH(*real_rates(), maturity="3Y", coupons=False)
    return model, quick_fit(model, 300, tune=200)


def test_the_restricted_long_rate_moves_with_expected_short_rates(joint):
    """From one date to another, the fitted long rate changes by the average forecast's change."""
    (model, idata), (short, long) = joint, real_rates()
    draw = idata.posterior.to_dataset().isel(chain=0, draw=0)
    values = {name: draw[name].to_numpy() for name in model.prior_names}
    rv = model.pymc["long"]
    mean = rv.owner.op.dist_params(rv.owner)[0]
    inputs = {model.pymc[name]: value for name, value in values.items()} | {
        model.pymc["short"]: short.to_numpy()[4:]
    }
    fitted = mean.eval(inputs, mode="FAST_COMPILE", on_unused_input="ignore")
    gaps = []
    for end in (70, 74, 80):  # calm, at the switch, and volatile
        alone = tz.RegimeSwitchingAR(short.iloc[:end])
        forecast = alone.forecast(as_draws(alone.pymc, values, 16_000), 11)["conditional_mean"]
        average = (short.iloc[end - 1] + forecast.sum("date")) / 12
        gaps.append(fitted[end - 5] - average.mean().item())
        assert average.std() / np.sqrt(16_000) < 0.04
    assert np.ptp(gaps) < 0.12 < np.ptp(long.iloc[[69, 73, 79]])


def test_forecasts_of_both_rates_survive_saving(joint, tmp_path):
    model, idata = joint
    forecast = model.forecast(idata, 3)
    assert list(forecast.series) == ["short", "long"]
    assert list(forecast.date.dt.strftime("%Y-%m")) == ["1987-10", "1988-01", "1988-04"]
    np.testing.assert_allclose(forecast["regime_probability"].sum("regime"), 1)
    first = forecast.isel(date=0, chain=0)
    assert (
        np.corrcoef(
            first["predicted"].sel(series="short"), first["conditional_mean"].sel(series="long")
        )[0, 1]
        > 0.8
    )
    tz.save(idata, tmp_path / "fit.nc")
    loaded, draws = tz.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.forecast(draws, 3), forecast)


def test_the_joint_graph_simulates(joint):
    prior = pm.sample_prior_predictive(
        20, model=joint[0].pymc, random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"}
    )
    assert (prior.prior["shock_sd"].diff("regime") > 0).all()
    assert np.isfinite(prior.prior_predictive["long"]).all()


def test_discount_conversion():
    rates = np.array([2.7, 14.65])
    np.testing.assert_allclose(tz.data.discount_to_yield(rates) / 4, [0.6891, 3.8562], atol=5e-5)
    np.testing.assert_allclose(
        tz.data.yield_to_discount(tz.data.discount_to_yield(rates, 182), 182), rates
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: tz.RegimeSwitchingAR(SHORT, lags=8, regimes=3),
            r"3\^9 joint states, and the limit is 4096",
        ),
        (lambda: tz.RegimeSwitchingAR(SHORT, lags=10**9), "limit is 4096"),
        (lambda: tz.RegimeSwitchingAR(SHORT[:15]), "15 rows but this model needs 24"),
        (lambda: tz.RegimeSwitchingAR(TABLE), "series has 2 columns"),
        (lambda: tz.RegimeSwitchingAR(SHORT.drop(SHORT.index[9])), "gap between"),
        (lambda: tz.RegimeSwitchingAR(SHORT.mask(SHORT > 3.9)), "lacks 1 of its values"),
        (lambda: tz.RegimeSwitchingAR(0 * SHORT), "is constant"),
        (lambda: tz.RegimeSwitchingAR(0 * SHORT + np.arange(103)), "exact combination"),
        (lambda: tz.RegimeSwitchingAR(SHORT, switching="slope"), "use one of 'mean'"),
        (
            lambda: tz.RegimeSwitchingAR(SHORT, switching=["mean", "intercept"]),
            "cannot both switch",
        ),
        (lambda: tz.RegimeSwitchingAR(SHORT, switching="ar"), "Let one of those switch"),
        (
            lambda: tz.RegimeSwitchingAR(SHORT, covariates=LONG[4:]),
            "covariates has no value for 1962-03",
        ),
        (lambda: tz.RegimeSwitchingAR(SHORT, priors={"shock_sd": [2, 1]}), "in rising order"),
        (
            lambda: tz.RegimeSwitchingAR(
                SHORT, initial_probability="free", priors={"initial_probability": 0.2}
            ),
            "sum to one",
        ),
        (lambda: tz.RegimeSwitchingEH(SHORT, SHORT), "hold the same numbers"),
        (lambda: tz.RegimeSwitchingEH(SHORT, LONG, maturity=10), "use a multiple of 3"),
        (
            lambda: tz.RegimeSwitchingEH(SHORT, tz.data.load("us_rates")["GS10"]),
            "another frequency",
        ),
        (lambda: tz.RegimeSwitchingEH(SHORT, LONG, regime_terms=False), "Add restricted=False"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(tz.InputError, match=message):
        build()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_trending_series_is_called_non_stationary():
    level = np.log(tz.data.load("us_macro")["GDPC1"].dropna())
    with pytest.warns(UserWarning, match="non-stationary|boundary|not reached") as said:
        tz.RegimeSwitchingAR(level).mle()
    assert any("looks non-stationary" in str(warning.message) for warning in said)


def test_a_missing_standard_error_is_explained():
    dates = pd.date_range("1990-03-31", periods=120, freq="QE")
    spikes = np.random.default_rng(0).normal(size=120) + 12.0 * (np.arange(120) % 20 == 7)
    with pytest.warns(tz.ModelWarning, match="boundary for stay.*no standard error"):
        result = tz.RegimeSwitchingAR(pd.Series(spikes, dates), 1, switching="mean").mle(10)
    assert result.summary().standard_error.isna().any()


@pytest.mark.parametrize(("calendar", "periods"), [("YE", 3), ("W-FRI", 156), ("B", 756)])
def test_the_long_bond_is_priced_on_any_calendar(calendar, periods):
    dates = pd.date_range("1900", periods=len(SHORT), freq=calendar)
    model = tz.RegimeSwitchingEH(4 * SHORT.set_axis(dates), 2 * LONG.set_axis(dates), "3Y", 1)
    weights = model.pymc["expectation_weights"].get_value()
    assert len(weights) == periods
    assert 1 <= weights.sum().round(9) < 1.04  # what half a year's compounding adds
    assert weights[0] / weights[-1] == pytest.approx(np.exp(2.5 * 0.04 * SHORT.mean()), rel=0.05)


def test_a_bond_needs_dates():
    with pytest.raises(tz.InputError, match="a maturity cannot be counted in periods"):
        tz.RegimeSwitchingEH(SHORT.to_numpy(), LONG.to_numpy())
