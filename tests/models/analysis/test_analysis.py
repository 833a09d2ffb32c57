import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special, stats
from statsmodels.tsa.api import VAR

import termzoo as tz
from support.curves import quick_fit
from support.zoo import PAIR, YIELDS, fitted
from termzoo.models.analysis._algebra import explosive
from termzoo.models.core._matching import as_draws
from termzoo.ops.var import largest_roots

THREE, DRAWS = YIELDS[[3, 24, 120]], ("chain", "draw")
every_var = pytest.mark.parametrize(
    "name", ["NoArbitrageVAR", "RandomWalk", "EHPriorVAR", "TVPVAR"]
)


@pytest.fixture(scope="module")
def known():
    """A model, many copies of the least-squares estimates as its draws, and statsmodels' fit."""
    model, reference = tz.MinnesotaVAR(THREE, 2, "constant"), VAR(THREE.to_numpy()).fit(2)
    values = {"coefficients": reference.params, "covariance": reference.sigma_u, "tightness": 1}
    return model, as_draws(model.pymc, values, 4000), reference


def test_responses_and_shares_against_statsmodels(known):
    model, idata, reference = known
    responses = model.impulse_responses(idata, 8)
    np.testing.assert_allclose(responses[0, 0], reference.irf(8).orth_irfs, atol=1e-12)
    shares = model.variance_decomposition(idata, 8)[0, 0]
    np.testing.assert_allclose(shares.transpose("series", ...), reference.fevd(8).decomp)
    # A generalised shock is the recursive one when its series comes first.
    first = model.impulse_responses(idata, 8, order=[120, 3, 24]).sel(shock="120")
    xr.testing.assert_allclose(
        model.impulse_responses(idata, 8, identification="generalised").sel(shock="120"), first
    )
    assert len(tz.diagnostics.plot_responses(responses[:, :50]).axes) == 9


def test_sign_restrictions_are_uniform_rotations():
    model = tz.RandomWalk(PAIR)
    idata = as_draws(model.pymc, {"covariance": np.eye(2)}, 4000)
    impact = (
        model.impulse_responses(idata, 1, signs={"twist": {3: 1, 120: -1}}).sel(horizon=0)[0].data
    )
    np.testing.assert_allclose(impact @ impact.mT, np.tile(np.eye(2), (4000, 1, 1)), atol=1e-12)
    angles = np.arctan2(-impact[:, 1, 0], impact[:, 0, 0])
    assert stats.kstest(angles, stats.uniform(0, np.pi / 2).cdf).pvalue > 0.001
    with pytest.raises(tz.InputError, match="No rotation"):
        model.impulse_responses(
            idata.isel(draw=[0]), signs={"a": {3: 1, 120: 1}, "b": {3: 1, 120: 1}}
        )


@every_var
@pytest.mark.filterwarnings("ignore:The baseline all but rules out")
def test_identities(name):
    model, idata = fitted(name)
    first = model.fitted_var(idata.posterior.to_dataset()).frame.columns[0]
    np.testing.assert_allclose(model.variance_decomposition(idata, 6).sum("shock"), 1)
    for options in ({}, {"signs": {"rise": {first: 1}}}):
        parts = model.historical_decomposition(idata, **options)
        data = model.history.sel({dim: parts[dim] for dim in model.history.dims})
        np.testing.assert_allclose((parts.sum("shock") - data).fillna(0), 0, atol=1e-7)
    assert tz.diagnostics.plot_decomposition(parts).axes
    forecast = model.conditional_forecast(idata, {first: [5.0, np.nan, 6.0]}, 4)
    np.testing.assert_allclose(
        forecast["predicted"][:, :, [0, 2], 0], np.broadcast_to([5, 6], (2, 40, 2))
    )
    assert (forecast["conditional_sd"][:, :, 1] > 0).all()


def test_responses_by_date_carry_that_dates_volatility():
    model, idata = fitted("TVPVAR")
    impact = model.impulse_responses(idata, 1, date=["1995-03", "1998-10"]).sel(horizon=0)
    expected = idata.posterior["residual_sd"].sel(date=impact["date"])
    np.testing.assert_allclose(
        ((impact**2).sum("shock") ** 0.5).transpose(*expected.dims), expected
    )


@pytest.mark.filterwarnings("ignore:The baseline all but rules out")
def test_a_conditional_forecast_is_the_conditional_normal(known):
    model, idata, reference = known
    powers, mean = reference.ma_rep(2), reference.forecast(THREE.to_numpy()[-2:], 3).ravel()
    loadings = np.block([[powers[t - s] * (s <= t) for s in range(3)] for t in range(3)])
    joint, at = loadings @ np.kron(np.eye(3), reference.sigma_u) @ loadings.T, [0, 8]
    gain = joint[:, at] @ np.linalg.inv(joint[np.ix_(at, at)])
    conditions = pd.DataFrame(
        {3: [6.0, np.nan], 120: [np.nan, 5.0]}, pd.to_datetime(["2000-01", "2000-03"])
    )
    forecast = model.conditional_forecast(idata, conditions, 3)
    np.testing.assert_allclose(
        forecast["conditional_mean"][0, 0].data.ravel(), mean + gain @ ([6, 5] - mean[at])
    )
    dated = {3: [6.0], 120: pd.Series([5.0], pd.PeriodIndex(["2000-03"], freq="M"))}
    xr.testing.assert_equal(model.conditional_forecast(idata, dated, 3), forecast)
    sds = np.sqrt(abs(np.diag(joint - gain @ joint[at])))
    np.testing.assert_allclose(forecast["conditional_sd"][0, 0].data.ravel(), sds, atol=1e-7)
    np.testing.assert_allclose(
        forecast["predicted"].std(DRAWS).data.ravel(), sds, rtol=0.05, atol=1e-7
    )


@pytest.mark.parametrize("name", ["NoArbitrageVAR", "AffineModel"])
def test_expected_short_rates_are_the_models_forecasts(name):
    model, idata = fitted(name)
    split = model.term_premium(idata).isel(date=-1)
    later = (
        model.forecast(idata, 21)["conditional_mean"].sel(maturity=3).isel(date=slice(2, None, 3))
    )
    expected = (split["expected"].sel(maturity=3) + later.sum("date")) / 8
    np.testing.assert_allclose(split["expected"].sel(maturity=24), expected)
    np.testing.assert_allclose(
        split["expected"] + split["term_premium"] - YIELDS.iloc[-1].to_numpy(), 0, atol=1e-12
    )


def test_term_premia_use_each_draws_filled_yields():
    model, idata = fitted("TVPVAR")
    split = model.term_premium(idata).isel(date=-1).sel(maturity=24)
    assert split["actual"].isnull()
    np.testing.assert_allclose(
        split["expected"] + split["term_premium"], idata.posterior["missing"][..., -1]
    )


def test_a_scenario_on_weekly_data_with_a_ragged_end_and_a_regressor():
    weeks = pd.date_range(end="2025-12-12", periods=len(PAIR), freq="W-FRI")
    data, trend = PAIR.set_axis(weeks).copy(), np.arange(len(PAIR) + 3) / 100
    data.iloc[-1, 0] = np.nan
    model = tz.MinnesotaVAR(data, 1, "constant", exogenous=pd.Series(trend[:-3], weeks, name="t"))
    idata, future = quick_fit(model, 30), {"t": trend[-3:]}
    free = model.conditional_forecast(idata, {3: [np.nan]}, 3, exogenous=future)
    usual = model.forecast(idata, 3, exogenous=future)
    for name in ("conditional_mean", "conditional_sd"):
        xr.testing.assert_allclose(free[name], usual[name])
    with pytest.raises(tz.InputError, match="exogenous"):
        model.conditional_forecast(idata, {3: [5.0]})
    parts = model.historical_decomposition(idata)
    np.testing.assert_allclose(parts.sum("shock")[:, :, -1, 0], idata.posterior["missing"][..., 0])


def test_explosive_draws_of_a_large_var_are_those_with_a_large_root():
    coefficients = np.random.default_rng(1).normal(scale=0.002, size=(60, 61, 5))
    coefficients[0] = 0
    coefficients[:, 1:6] += np.linspace(1, 0.96, 60)[:, None, None] * np.eye(5)
    expected = largest_roots(coefficients) > 1 + 1e-9
    assert 0.2 < expected.mean() < 0.8
    np.testing.assert_array_equal(explosive(coefficients), expected)


def test_compare_against_exact_predictive_densities():
    y = YIELDS[120]
    models = {
        "walk": tz.RandomWalk(y),
        "noise": tz.WhiteNoise(y),
        "ar": tz.MinnesotaVAR(y, 1, "constant", tightness=1),
    }
    fits = {name: quick_fit(model, 2000, tune=0) for name, model in models.items()}
    table = tz.compare(fits | {"ar": (models["ar"], fits["ar"])})
    assert table.index[-1] == "noise"
    changes = y.diff().dropna().to_numpy()
    scale, count = np.mean(changes**2), len(changes)
    evidence = stats.multivariate_t(shape=scale / 3 * np.eye(count), df=3).logpdf(changes)
    assert table.loc["walk", "log_marginal_likelihood"] == pytest.approx(evidence)
    widths = np.sqrt((scale + changes @ changes - changes**2) / (count + 2))
    assert table.loc["walk", "loo"] == pytest.approx(
        stats.t.logpdf(changes, count + 2, 0, widths).sum(), abs=0.2
    )
    assert special.softmax(table["log_marginal_likelihood"])[-1] < 1e-9
    with pytest.raises(tz.InputError, match="different series"):
        tz.compare({"walk": fits["walk"], "other": fitted("RandomWalk")[1]})


def test_compare_across_lags_and_with_a_backtest():
    makers = {
        "eh": lambda d: tz.EHPriorVAR(d[3], d[120], 2),
        "litterman": lambda d: tz.LittermanVAR(d[3], d[120]),
    }
    result = tz.backtest(
        makers, PAIR, start="1999-09", horizon=1, draws=40, cache=None, cores=1, progressbar=False
    )
    with pytest.warns(tz.ModelWarning, match="cover different dates"):
        table = tz.compare(
            {name: quick_fit(make(PAIR), 300) for name, make in makers.items()}, result
        )
    assert table["log_marginal_likelihood"].isna().all()
    assert table["log_score"].iloc[0] == result.summary()["log_score"].max()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, i: m.impulse_responses(i, order=[3]), "must name each"),
        (lambda m, i: m.impulse_responses(i, date="1950-01"), "Name single periods"),
        (lambda m, i: m.impulse_responses(i, signs={"a": {3: 2}}), "signs of 1 or -1"),
        (lambda m, i: m.historical_decomposition(i, identification="generalised"), "overlap"),
        (lambda m, i: m.conditional_forecast(i, {7: [1.0]}), "A series is 7"),
        (lambda m, i: m.conditional_forecast(i, {3: [1.0, 2.0]}, 1), "beyond the horizon"),
    ],
)
def test_bad_input(known, call, message):
    with pytest.raises(tz.InputError, match=message):
        call(*known[:2])
