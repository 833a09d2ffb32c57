import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import termzoo as tz
from support.curves import quick_fit
from support.premia import starting_values, surveys, system_at
from termzoo.models.shadow_rate._pricing import ROUNDING
from termzoo.ops.bonds import bounded_mean
from termzoo.ops.compiler import evaluate

YIELDS = tz.data.load("us_yields").loc["2003":"2013"]
DRAWS = ("chain", "draw")


@pytest.fixture(scope="module")
def fit():
    model = tz.ShadowRateModel(YIELDS, 0.25, surveys=surveys(YIELDS))
    idata = quick_fit(model, 100)
    values = {name: x.mean(DRAWS).data for name, x in idata.posterior.items()}
    return model, idata, values | {"lower_bound": 0.25}


def bounded(mean, variance, bound=0.25):
    z = (mean - bound) / np.sqrt(variance)
    return bound + np.sqrt(variance) * (z * stats.norm.cdf(z) + stats.norm.pdf(z))


def pricing(model, values):
    """Give the shadow forward rates' a, b and variance at each month, and the last date's factors."""
    found = evaluate(list(model._pricing.forwards({k: pt.as_tensor(x) for k, x in values.items()})))
    paths = model._paths(model.posterior_draws(values), np.random.default_rng(0))
    return *found, next(paths)[1][-1]


def test_the_forward_rates_and_yields_agree_with_monte_carlo_pricing(fit):
    model, _, values = fit
    (a, b, variance, x), system = pricing(model, values), system_at(model, values)
    assert a[0] + b[0] @ x < -0.3  # the bound holds
    # The risk-neutral VAR that the affine forward rates imply.
    transition, Q = np.linalg.lstsq(b[:-1], b[1:])[0], system.state_covariance
    totals = b.cumsum(0)
    convexity = np.r_[0, np.einsum("ni,ij,nj->n", totals, Q, totals)[:-1]] / 2400
    drift = np.linalg.lstsq(b[:-1], np.diff(a + convexity))[0]
    np.testing.assert_allclose(b[:-1] @ drift, np.diff(a + convexity), atol=1e-8)
    rng, states, paid, prices = np.random.default_rng(1), np.tile(x, (40_000, 1)), 0.0, [1.0]
    for _ in range(120):
        paid = paid + bounded(a[0] + states @ b[0], ROUNDING**2) / 1200
        prices.append(np.exp(-paid).mean())
        shocks = rng.multivariate_normal(np.zeros(3), Q, 20_000)
        states = drift + states @ transition.T + np.r_[shocks, -shocks]
    exact, ours = -1200 * np.diff(np.log(prices)), bounded(a + b @ x, variance)
    assert np.abs(ours - exact)[:24].max() < 0.005
    # The formula keeps the shadow rate's convexity, of which the bound takes away a part.
    assert (np.abs(ours - exact) < 0.005 + 0.3 * convexity).all()
    assert np.abs(a + b @ x - exact).max() > 0.3
    yields = bounded_mean(x[None], np.array([0.25]), *system[1:4], system.weights)[0, :7]
    np.testing.assert_allclose(yields, [ours[:m].mean() for m in YIELDS], atol=0.002)


def test_surveys_and_expectations_are_means_over_simulated_futures(fit):
    model, _, values = fit
    (a, b, variance, x), system = pricing(model, values), system_at(model, values)
    rng, states, rates = np.random.default_rng(1), np.tile(x, (8000, 1)), []
    for _ in range(120):
        rates.append(bounded(a[:60] + states @ b[:60].T, variance[:60]).mean(0))
        shocks = rng.multivariate_normal(np.zeros(3), system.state_covariance, 4000)
        states = system.state_intercept + states @ system.transition.T + np.r_[shocks, -shocks]
    rates = np.array(rates)
    simulated = np.trapezoid(rates[7:20, :3].mean(1)) / 12, np.trapezoid(rates[:61].mean(1)) / 60
    ours = bounded_mean(x[None], np.array([0.25]), *system[1:4], system.weights)[0, 7:]
    np.testing.assert_allclose(ours, simulated, atol=0.015)
    expected = model.term_premium(values, draws=1, random_seed=0)["expected"][0, 0, -1]
    np.testing.assert_allclose(expected, [rates[:m, 0].mean() for m in YIELDS], atol=0.015)


def test_the_shadow_rate_follows_the_short_rate_until_the_bound_holds(fit):
    model, idata, _ = fit
    shadow = model.shadow_rate(idata)
    assert shadow.dims == (*DRAWS, "date")
    mean = shadow.mean(DRAWS).to_series()
    assert (mean - YIELDS[3])[:"2007"].abs().mean() < 0.15
    assert mean["2013"].max() < -0.3
    forecast = model.forecast(idata, 6)
    assert forecast["conditional_mean"].min() > 0.24  # to within the interpolation's error
    assert (
        abs(forecast["predicted"].isel(date=0).mean(DRAWS) - YIELDS.iloc[-1].to_numpy()).max() < 0.2
    )


def test_lift_off_in_the_first_month_has_the_normal_probability(fit):
    model, idata, values = fit
    filtered = model.shadow_rate(values, filtered=True, draws=1500).sel(date="2010-06").squeeze()
    result = model.lift_off(values, 24, date="2010-06", draws=1500)
    system, posterior = system_at(model, values), model.posterior_draws(values, 1500)
    x = model._ahead(posterior, np.random.default_rng(2), 0, 90)[1][:, 0]
    b = system.loadings[0]
    assert (system.intercept[0] + x @ b).mean() == pytest.approx(float(filtered.mean()), abs=0.03)
    mean = system.intercept[0] + (system.state_intercept + x @ system.transition.T) @ b
    chance = stats.norm.sf(0.25, mean, np.sqrt(b @ system.state_covariance @ b)).mean()
    assert abs(result["probability"][0] - chance) < 4 * np.sqrt(chance * (1 - chance) / 1500)
    assert result.indexes["date"][0] == YIELDS.loc["2010-07"].index[0]
    assert result["cumulative"][-1].item() == pytest.approx(
        np.isfinite(result["periods"].data).mean()
    )
    soon, late = (
        model.lift_off(idata, **x)["cumulative"] for x in ({}, {"margin": 1, "lasting": 6})
    )
    assert late[23] < soon[23]
    with pytest.warns(tz.ModelWarning, match="already above the bound"):
        model.lift_off(idata, date="2006-06")


def test_a_dated_bound_holds_until_its_next_value_and_is_saved(tmp_path):
    bound = pd.Series([0.2, 0.0, -5.0], pd.to_datetime(["1999-01-01", "2011-08-09", "2014-01-02"]))
    model = tz.ShadowRateModel(YIELDS, bound, factors=2)
    system = system_at(model, starting_values(model))
    np.testing.assert_array_equal(system.lower_bound, np.where(YIELDS.index < "2011-08-09", 0.2, 0))
    tz.save(idata := quick_fit(model, 20, tune=20), tmp_path / "fit.nc")
    loaded, draws = tz.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.shadow_rate(draws), model.shadow_rate(idata))
    shifted = tz.ShadowRateModel(
        YIELDS, bound, factors=2, priors={"bound_shift": pm.Normal.dist(0, 1)}
    )
    moved = system_at(shifted, starting_values(shifted) | {"bound_shift": -0.1}).lower_bound
    np.testing.assert_allclose(moved, system.lower_bound - 0.1)


def test_it_gives_wu_and_xias_series(research_data):
    curve = tz.data.read(research_data / "gsw_parameters_1961_month_end.csv")
    y = tz.data.curve_from_parameters(curve).yields(range(3, 122)).loc["1990":"2013"]
    forwards = pd.DataFrame({m: (m + 1) * y[m + 1] - m * y[m] for m in (3, 6, 12, 24, 60, 84, 120)})
    model = tz.ShadowRateModel(forwards, 0.25, quotes="forward")
    ours = model.shadow_rate(model.mle(), filtered=True).mean(DRAWS)
    theirs = tz.data.read(research_data / "shadow_rates_monthly.csv")["wu_xia"][:"2013"]
    assert np.sqrt(np.mean((ours.data - theirs.to_numpy()) ** 2)) < 0.03


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"lower_bound": "auto"}, '"estimated", a number'),
        ({"lower_bound": None}, '"estimated", a number'),
        ({"lower_bound": np.nan}, "lower_bound"),
        ({"lower_bound": YIELDS[3]["2005":] * 0}, "no value on or before 2003-01-31"),
        ({"lower_bound": YIELDS}, "7 columns"),
        ({"lower_bound": 0, "priors": {"lower_bound": 0.1}}, "both fixed and given a prior"),
        ({"factors": 8}, "only 7 maturities"),
        ({"quotes": "par"}, "quotes"),
    ],
)
def test_bad_input(options, said):
    with pytest.raises(tz.InputError, match=said):
        tz.ShadowRateModel(YIELDS, **options)


def test_a_bound_that_the_yields_break_or_that_has_moved_is_doubted():
    with pytest.warns(tz.ModelWarning, match="below the lower bound"):
        tz.ShadowRateModel(YIELDS, 1.0)
    with pytest.warns(tz.ModelWarning, match="seems to have moved"):
        tz.ShadowRateModel(YIELDS.sub(0.15 + 0.7 * (YIELDS.index > "2013"), axis=0))
