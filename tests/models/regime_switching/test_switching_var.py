import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr
from scipy import stats
from statsmodels.tsa.api import VAR

import termzoo as tz
from support.curves import assert_follows, assert_same_posterior, quick_fit
from support.geweke import FAIL, PASS, Geweke
from termzoo.models.core._matching import as_draws
from termzoo.models.regime_switching import _options
from termzoo.models.regime_switching._vector import VectorProcess
from termzoo.ops.compiler import PointFunction, evaluate
from termzoo.ops.regimes import AscendingProducts

SHORT = tz.data.load("hamilton_1988")["short"]
_LEVELS = tz.data.load("us_macro").loc[:"2019", ["GDPC1", "CPIAUCSL"]].dropna()
PAIR = 400 * np.log(_LEVELS).diff().dropna().set_axis(["growth", "inflation"], axis=1)
MACRO = PAIR.assign(bill=tz.data.load("us_rates")["TB3MS"])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lags": 0, "switching": "mean"},
        {"lags": 2, "regimes": 3, "switching": ("intercept", "variance", "ar")},
    ],
    ids=["default", "no lags", "everything"],
)
def test_one_series_has_the_density_of_the_autoregression(options):
    one, many = (
        kind(SHORT, **options).pymc for kind in (tz.RegimeSwitchingAR, tz.RegimeSwitchingVAR)
    )
    rng, shapes = np.random.default_rng(1), many.initial_point()
    point = {name: x + 0.2 * rng.normal(size=x.shape) for name, x in one.initial_point().items()}
    same = {name: x.reshape(shapes[name].shape) for name, x in point.items()}
    np.testing.assert_allclose(
        [x.sum() for x in PointFunction(many.logp(sum=False))(same)],
        [x.sum() for x in PointFunction(one.logp(sum=False))(point)],
        rtol=1e-10,
    )


@pytest.mark.slow
def test_one_series_has_its_maximum_posterior_and_forecast():
    one, many = tz.RegimeSwitchingAR(SHORT, 2), tz.RegimeSwitchingVAR(SHORT, 2)
    first, second = one.mle(10), many.mle(10)
    np.testing.assert_allclose(first.summary(), second.summary(), rtol=1e-3)
    assert first.loglike == pytest.approx(second.loglike, abs=1e-7)
    xr.testing.assert_allclose(
        one.forecast(first, 3, random_seed=1), many.forecast(second, 3, random_seed=1), atol=1e-3
    )
    draws = (
        quick_fit(m, 500, chains=2).posterior.to_dataset()[list(m.prior_names)] for m in (one, many)
    )
    assert_same_posterior(*(each.squeeze(drop=True) for each in draws))


def test_one_regime_is_least_squares():
    model, oracle = tz.RegimeSwitchingVAR(MACRO, 2, 1), VAR(MACRO.to_numpy()).fit(2)
    best = model.mle(1)
    assert best.loglike == pytest.approx(oracle.llf, abs=1e-6)
    np.testing.assert_allclose(best.estimates["ar"], oracle.coefs, atol=1e-4)
    np.testing.assert_allclose(
        model.impulse_responses(best, 6).squeeze(),
        oracle.ma_rep(6) @ np.linalg.cholesky(oracle.sigma_u_mle),
        atol=1e-3,
    )


def baum_welch(y, lags, weights, rounds=80):
    """Fit a VAR whose every parameter switches, from a guess at each date's regime, by EM."""
    x = np.column_stack([np.ones(len(y) - lags), *(y[lags - j - 1 : -j - 1] for j in range(lags))])
    y, transition = y[lags:], np.array([[0.9, 0.1], [0.1, 0.9]])  # the chain starts a lag earlier
    for _ in range(rounds):
        heights = np.ones(weights.shape)
        for k, w in enumerate(weights[lags:].T):
            errors = y - x @ np.linalg.solve(x.T * w @ x, x.T * w @ y)
            heights[lags:, k] = stats.multivariate_normal(cov=errors.T * w @ errors / w.sum()).pdf(
                errors
            )
        ahead, behind, totals = (
            np.empty(heights.shape),
            np.ones(heights.shape),
            np.empty(len(heights)),
        )
        for t in range(len(heights)):
            joint = (ahead[t - 1] @ transition if t else weights[0]) * heights[t]
            ahead[t], totals[t] = joint / joint.sum(), joint.sum()
        for t in range(len(heights) - 1, 0, -1):
            behind[t - 1] = transition @ (heights[t] * behind[t]) / totals[t]
        moves = transition * (ahead[:-1].T @ (heights * behind / totals[:, None])[1:])
        weights, transition = ahead * behind, moves / moves.sum(axis=1, keepdims=True)
    return np.log(totals).sum(), weights


@pytest.mark.parametrize(("lags", "switching"), [(0, ["mean"]), (1, ["intercept", "ar"])])
def test_the_maximum_is_that_of_plain_em(lags, switching):
    model = tz.RegimeSwitchingVAR(
        MACRO, lags, switching=[*switching, "variance"], initial_probability="free"
    )
    with pytest.warns(tz.ModelWarning, match="boundary for initial_probability"):
        best = model.mle(8)
    ours = model.regime_probabilities(best).to_numpy()
    loglike, weights = baum_welch(MACRO.to_numpy(), lags, 0.1 + 0.8 * ours.round())
    assert best.loglike == pytest.approx(loglike, abs=1e-3)
    np.testing.assert_allclose(ours, weights, atol=2e-3)


def test_units_and_the_order_of_the_series_do_not_matter():
    first = tz.RegimeSwitchingVAR(MACRO, 1).mle(4)
    second = tz.RegimeSwitchingVAR(MACRO.iloc[:, ::-1] * [100, 1, 0.01], 1).mle(4)
    assert first.loglike == pytest.approx(second.loglike, abs=1e-5)
    np.testing.assert_allclose(
        first.estimates["shock_correlation"],
        second.estimates["shock_correlation"][:, ::-1],
        atol=1e-3,
    )


def test_the_prior_treats_all_correlations_alike():
    """Under the LKJ law of shape 2, each of a 3 by 3 matrix's is a stretched Beta(2.5, 2.5)."""
    graph = tz.RegimeSwitchingVAR(MACRO, 0).pymc
    default = graph["partial_correlation"].owner.inputs[0]
    shapes, value = np.array([2.5, 2.5, 2.0]), np.array([[0.3, -0.5, 0.8], [0.1, 0.2, -0.9]])
    np.testing.assert_allclose(
        evaluate(pm.logp(default, value)), stats.beta.logpdf(value, shapes, shapes, -1, 2)
    )
    partial = pytensor.shared(2 * np.random.default_rng(1).beta(shapes, shapes, (3000, 3)) - 1)
    matrices = evaluate(
        VectorProcess(MACRO, 0, 1, [])._correlation({"partial_correlation": partial})
    )
    for draws in matrices[:, *np.tril_indices(3, -1)].T:
        assert stats.kstest(draws, stats.beta(2.5, 2.5, -1, 2).cdf).pvalue > 1e-3


@pytest.fixture(scope="module")
def fitted():
    model = tz.RegimeSwitchingVAR(PAIR, 1, switching=("intercept", "variance", "ar"))
    return model, quick_fit(model, 50)


def test_responses_are_those_of_each_regimes_var(fitted):
    model, idata = fitted
    responses = model.impulse_responses(idata, 3, order=["inflation", "growth"])
    assert responses.dims == ("chain", "draw", "regime", "horizon", "series", "shock")
    for regime in range(2):
        p = idata.posterior.to_dataset().isel(chain=0, draw=7, regime=regime)
        (a, b), rho = p["shock_sd"].to_numpy(), p["shock_correlation"].item()
        impact = np.array([[a * rho, a * np.sqrt(1 - rho**2)], [b, 0]])
        expected = [np.linalg.matrix_power(p["ar"].to_numpy()[0], h) @ impact for h in range(4)]
        np.testing.assert_allclose(responses[0, 7, regime], expected, atol=1e-12)
    assert tz.diagnostics.plot_responses(responses.sel(regime=1)).axes
    np.testing.assert_allclose(model.variance_decomposition(idata, 3).sum("shock"), 1)
    signed = model.impulse_responses(idata, 1, signs={"supply": {"growth": 1, "inflation": -1}})
    assert (signed.sel(horizon=0, shock="supply") * [1, -1] > 0).all()
    with pytest.raises(tz.InputError, match="by regime, not by date"):
        model.impulse_responses(idata, date="1990")


def test_without_lags_a_shock_lasts_one_period():
    values = {"regime_mean": 0, "shock_sd": [[1, 2], [3, 4]], "partial_correlation": 0}
    responses = tz.RegimeSwitchingVAR(PAIR, 0).impulse_responses(
        values | {"stay_probability": 0.9}, 2
    )
    np.testing.assert_allclose(responses[0, 0, :, 0], [np.diag([1, 2]), np.diag([3, 4])])
    assert not responses[0, 0, :, 1:].any()


def test_the_first_forecast_is_the_next_term_of_the_likelihood():
    values = {
        "regime_mean": [[3, 2], [1, 7]],
        "ar": [[[0.3, -0.1], [0.05, 0.5]], [[0.1, 0.0], [0.1, 0.2]]],
        "shock_sd": [[2, 1], [4, 3]],
        "partial_correlation": 0.0,
        "stay_probability": [0.9, 0.7],
    }
    early, whole = (tz.RegimeSwitchingVAR(PAIR[:end], 2) for end in (88, 89))
    forecast = early.forecast(values, 1, random_seed=1)
    heights = stats.norm.pdf(PAIR.iloc[88], forecast.conditional_mean, forecast.conditional_sd)
    heights = heights.prod(axis=-1).ravel()
    term = whole._log_likelihood(as_draws(whole.pymc, values, 1))["observed"][0, 0, -1]
    assert abs(heights.mean() - np.exp(term)) < 4 * stats.sem(heights) < 0.2 * np.exp(term)


def noise(rows, seed=0):
    values = np.random.default_rng(seed).normal(size=(rows, 2))
    return pd.DataFrame(values, pd.period_range("1990", periods=rows, freq="Q"), ["a", "b"])


def test_a_degenerate_maximum_is_passed_over():
    """Five dates lie almost on a line."""
    data = noise(80)
    data.iloc[40:45, 1] = data.iloc[40:45, 0] + 1e-3 * data.iloc[40:45, 1]
    data.iloc[60:] *= 2.0
    model = tz.RegimeSwitchingVAR(data, 0)
    line = {
        "regime_mean": 0,
        "shock_sd": [[1, 1], [2, 2]],
        "partial_correlation": [[0.999999], [0]],
    }
    usual = model._starts
    model._starts = lambda count: [line, *usual(count)]
    with pytest.warns(
        tz.ModelWarning, match="degenerate: regime 0 holds about 5 dates.*passed over"
    ):
        best = model.mle(5)
    assert abs(best.estimates["shock_correlation"]).max() < 0.9


@pytest.mark.filterwarnings("ignore::termzoo.ConvergenceWarning", "ignore:The maximum is on")
def test_a_pegged_series_has_no_proper_maximum():
    data = noise(80)
    data.iloc[30:70, 0] = 0.25
    with pytest.warns(tz.ModelWarning, match="degenerate.*No proper maximum"):
        tz.RegimeSwitchingVAR(data, 0).mle(2)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (MACRO.mask(MACRO > 15), {}, "'growth' lacks 1 of its values.*Fill them"),
        (MACRO.drop(MACRO.index[9]), {}, "gap between"),
        (MACRO[:40], {}, "40 rows but this model needs 48.*fewer series, lags or regimes"),
        (MACRO.assign(one=1.0), {}, "'one' is constant"),
        (MACRO.assign(twin=MACRO["bill"]), {}, "hold the same numbers"),
        (MACRO.assign(real=MACRO["bill"] - MACRO["inflation"]), {"lags": 0}, "'real' is an exact"),
        (MACRO, {"lags": -1}, "lags is -1"),
        (MACRO, {"regimes": 0}, "regimes is 0"),
        (MACRO, {"lags": 12}, r"2\^13 joint states.*switch the intercept"),
        (MACRO, {"switching": "covariance"}, "use one of 'mean'"),
        (MACRO, {"lags": 0, "switching": ["mean", "ar"]}, "no coefficients to switch"),
        (MACRO, {"priors": {"covariance": np.eye(3)}}, "no prior named.*shock_sd"),
        (MACRO, {"priors": {"partial_correlation": 1.0}}, "between -1.0 and 1.0"),
        (PAIR, {"priors": {"shock_sd": [[1, 4], [1.5, 2]]}}, "products in rising order"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(tz.InputError, match=message):
        tz.RegimeSwitchingVAR(data, **options)


@pytest.mark.parametrize("calendar", ["YE", "W-FRI", "B", None])
def test_any_calendar(calendar):
    dates = pd.date_range("1900", periods=62, freq=calendar) if calendar else pd.RangeIndex(62)
    data = noise(60).set_axis(dates[:60])
    model = tz.RegimeSwitchingVAR(data["a"], 0, covariates=data["b"])
    values = {"regime_mean": 0, "shock_sd": [[1], [2]], "stay_probability": 0.9}
    values["covariate_slopes"] = 0.1
    assert list(model.forecast(values, 2).indexes["date"]) == list(dates[60:])
    probabilities = model.regime_probabilities(values)
    assert list(probabilities.indexes["date"]) == list(dates[:60])
    assert model.impulse_responses(values, 1).sizes["regime"] == 2


@pytest.mark.slow
def test_defaults_converge_and_agree_with_nuts():
    model = tz.RegimeSwitchingVAR(PAIR, 1)
    idata = model.fit(random_seed=1, progressbar=False, cores=1)
    volatile = model.regime_probabilities(idata.isel(draw=slice(0, None, 50))).sel(regime=1)
    assert volatile.sel(date="1980").min() > 0.9 > 0.1 > volatile.sel(date="1996").max()
    options = {"tune": 500, "chains": 2, "cores": 1, "random_seed": 1, "quiet": True}
    nuts = pm.sample(
        1000, model=model.pymc, nuts_sampler="nutpie", compute_convergence_checks=False, **options
    )
    names = list(model.prior_names)
    assert_same_posterior(idata.posterior.to_dataset()[names], nuts.posterior.to_dataset()[names])


@pytest.mark.slow
def test_every_prior_can_be_replaced():
    priors = {
        "regime_mean": pm.Normal.dist([[3.0, 20.0], [9.0, -5.0]], 0.01),
        "ar": pm.Normal.dist(0.2, 1e-4),
        "shock_sd": pm.LogNormal.dist(np.log([[4.0, 9.0], [30.0, 8.0]]), 1e-3),
        "partial_correlation": pm.Uniform.dist(-0.51, -0.5),
        "stay_probability": pm.Beta.dist(4e4, 6e4),
    }
    model = tz.RegimeSwitchingVAR(PAIR, 1, priors=priors)
    assert set(model.prior_names) == set(priors)
    assert_follows(quick_fit(model), priors)


@pytest.mark.slow
def test_the_step_keeps_the_joint_distribution(monkeypatch):
    """Geweke's test ties the simulator, the density, the priors and the transforms together."""
    priors = {"ar": pm.Normal.dist(0, 0.2), "stay_probability": pm.Beta.dist(4, 3)}
    priors |= {"shock_sd": pm.LogNormal.dist(0, 0.4), "regime_mean": pm.Normal.dist(0, 0.4)}
    monkeypatch.setattr(_options, "check_rows", lambda *_: None)
    graph = tz.RegimeSwitchingVAR(noise(7), 1, priors=priors).pymc
    geweke = Geweke(graph, 2000)

    def largest_z(sweeps):
        return geweke.largest_z([tz.samplers.HamiltonianStep(graph.free_RVs, model=graph)], sweeps)

    assert largest_z(4000) < PASS
    monkeypatch.setattr(AscendingProducts, "log_jac_det", lambda _, x, *inputs: x[:, 0].sum())
    assert largest_z(4000) > FAIL
