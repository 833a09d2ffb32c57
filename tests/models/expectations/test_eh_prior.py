import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import special, stats

import termzoo as tz
from support.curves import assert_follows, quick_fit
from termzoo.models.conjugate import lagged_rows
from termzoo.ops.expectations import ShortEquation, deviation, horizon_weights

RATES = tz.data.load("us_rates").loc["1983":"2006"]
SHORT, LONG = RATES["TB3MS"], RATES["GS10"]
ZEROS = tz.data.load("mcculloch_kwon").loc["1952":"1978"]
DRAWS = ("chain", "draw")


def rows_of(short, long, lags):
    return lagged_rows(np.column_stack([short.diff(), long - short])[1:], lags)


@pytest.mark.parametrize("tightness", [0.0, 0.05, 30.0])
def test_the_closed_forms_are_those_of_the_dense_normal(tightness):
    short, long, wide = SHORT[:40], LONG[:40], 2.0
    model, rows = tz.EHPriorVAR(short, long, 1, diffuse_variance=wide), rows_of(short, long, 1)
    x, y = np.kron(np.eye(2), rows[:, :3]), rows[:, 3:].T.ravel()
    mean = np.array([0, 0, 0, 0, 0, 1 + long.mean() / 1200])
    tied = np.diag([0.0, 1.0, 1.0])
    prior = wide * np.eye(6) + np.block(
        [[0 * tied, -wide * tied], [-wide * tied, tightness * tied]]
    )
    noise = np.kron(model.pymc["fixed_covariance"].get_value(), np.eye(len(rows)))
    total = x @ prior @ x.T + noise
    expected = stats.multivariate_normal(x @ mean, total).logpdf(y)
    assert model.log_marginal_likelihood(tightness) == pytest.approx(expected, rel=1e-9)
    gain, moments = prior @ x.T @ np.linalg.inv(total), model.posterior_moments(tightness)
    np.testing.assert_allclose(
        moments["mean"].T.data.ravel(), mean + gain @ (y - x @ mean), atol=1e-8
    )
    np.testing.assert_allclose(
        moments["sd"].T.data.ravel() ** 2, np.diag(prior - gain @ x @ prior), rtol=1e-6
    )


def test_the_papers_figures(research_data):
    rates = tz.data.read(research_data / "us_rates_monthly.csv").loc["1983":"2006"]
    model = tz.EHPriorVAR(rates["CD1M"], rates["GS10"])
    assert model.best_tightness() == pytest.approx(0.085, abs=0.002)
    assert model.log_marginal_likelihood() == pytest.approx(-109.442, abs=0.001)
    factors = model.bayes_factors()
    np.testing.assert_allclose(factors["twice_log_bayes_factor"], [21.97, 90.50], atol=0.01)
    assert set(factors["evidence"]) == {"very strong, for"}


def test_a_sampled_tightness_has_the_closed_form_posterior():
    model = tz.EHPriorVAR(SHORT, LONG, priors={"tightness": pm.LogNormal.dist(-2, 1.5)})
    draws = np.log(model.fit(random_seed=1, cores=1, progressbar=False).posterior["tightness"])
    grid = np.linspace(-9, 4, 131)
    logs = [model.log_marginal_likelihood(np.exp(x)) for x in grid] + stats.norm.logpdf(
        grid, -2, 1.5
    )
    weights = special.softmax(logs)
    assert float(draws.mean()) == pytest.approx(weights @ grid, abs=0.08)
    assert float(draws.var()) == pytest.approx(np.cov(grid, aweights=weights, ddof=0), rel=0.15)


def test_chib_agrees_with_integration_over_the_prior():
    model = tz.EHPriorVAR(SHORT[:25], LONG[:25], 1, covariance="estimated")
    sample, prior = model._sample, model._normal_prior(0.1)
    covariances = stats.invwishart.rvs(4, sample.prior_scale, size=40_000, random_state=1)
    expected = special.logsumexp([sample.evidence(prior, c.copy()) for c in covariances]) - np.log(
        40_000
    )
    assert model.log_marginal_likelihood(0.1) == pytest.approx(expected, abs=0.15)


def test_maximum_likelihood_and_the_wald_test():
    model = tz.EHPriorVAR(SHORT, LONG, 2)
    null, free, rows = model.mle(), model.mle(restricted=False), rows_of(SHORT, LONG, 2)
    fit = null.estimates["coefficients"].data
    np.testing.assert_allclose(fit[1:].sum(1), [0, 1 + LONG.mean() / 1200, 0, 0], atol=1e-9)
    shocks = rows[:, -2:] - rows[:, :-2] @ fit
    expected = stats.multivariate_normal(cov=np.cov(shocks.T, ddof=0)).logpdf(shocks).sum()
    assert null.loglike == pytest.approx(expected)
    # The restrictions bind only the sum of the equations, where Wald and LR have an exact link.
    ratio, wald = tz.diagnostics.likelihood_ratio(null, free), model.wald_test()
    assert ratio.statistic == pytest.approx(len(rows) * np.log1p(wald.statistic / len(rows)))
    assert ratio.dof == wald.dof == 4
    assert model.forecast(null, 2).sizes["draw"] == 4000


def test_outliers_are_dummies_and_lags_are_chosen():
    from statsmodels.tsa.api import VAR

    model = tz.EHPriorVAR(SHORT, LONG, "aic", outliers=["1987-11", "2001-09"])
    series = np.column_stack([SHORT.diff(), LONG - SHORT])[1:]
    assert model.lags == VAR(series).select_order(15).aic
    dummies = np.column_stack([SHORT.index[1:] == date for date in model.outliers]).astype(float)
    expected = np.delete(VAR(series, dummies).fit(model.lags).params, [1, 2], axis=0)
    np.testing.assert_allclose(model.posterior_moments(np.inf)["mean"], expected, atol=1e-5)
    assert len(tz.EHPriorVAR(SHORT, LONG, outliers=5).outliers) == 5


def test_forecasts_in_levels_add_up():
    model = tz.EHPriorVAR(SHORT, LONG)
    forecast = model.forecast(quick_fit(model, 3000, tune=0), 6)
    for name in ("predicted", "conditional_mean"):
        short, long, change, spread = forecast[name].transpose("series", ...).data
        np.testing.assert_allclose(short, SHORT.iloc[-1] + change.cumsum(-1), atol=1e-9)
        np.testing.assert_allclose(long, short + spread, atol=1e-9)
    scores = (forecast["predicted"] - forecast["conditional_mean"]) / forecast["conditional_sd"]
    np.testing.assert_allclose(scores.std(DRAWS), 1, atol=0.05)


@pytest.mark.parametrize("options", [{}, {"months": (3, 12)}], ids=["perpetuity", "finite"])
@pytest.mark.slow
def test_exact_restrictions_leave_a_constant_premium(options):
    model = tz.EHPriorVAR(ZEROS[3], ZEROS[12], 2, tightness=0, **options)
    spreads = model.theoretical_spread(quick_fit(model, 20, tune=30))
    np.testing.assert_allclose(spreads["theoretical"] - spreads["actual"], 0, atol=1e-8)
    np.testing.assert_allclose(
        spreads["term_premium"], (ZEROS[12] - ZEROS[3])[1:].mean(), atol=1e-8
    )
    assert len(tz.diagnostics.plot_theoretical_spread(spreads).axes) == 2


@pytest.mark.slow
def test_finite_maturities_against_importance_sampling():
    model = tz.EHPriorVAR(ZEROS[3], ZEROS[12], 1, months=(3, 12), tightness=0.01)
    posterior = model.fit(random_seed=1, cores=1, progressbar=False).posterior
    names = ["constants", "free_slopes", "deviation"]
    x = np.hstack([posterior[name].data.reshape(-1, 2) for name in names])
    proposal = stats.multivariate_t(x.mean(0), 1.5 * np.cov(x.T), df=8, seed=1)
    x, rows, weights = proposal.rvs(10_000), rows_of(ZEROS[3], ZEROS[12], 1), horizon_weights(3, 12)
    short = np.array([ShortEquation.forward(v[2:4], v[4:], weights, np.zeros(2))[0] for v in x])
    coefficients = np.concatenate([x[:, None, :2], np.stack([short, x[:, 2:4]], 2)], 1)
    noise = stats.multivariate_normal(cov=model.pymc["fixed_covariance"].get_value())
    logs = noise.logpdf(rows[:, 3:] - rows[:, :3] @ coefficients).sum(1) - proposal.logpdf(x)
    logs = np.nan_to_num(logs + stats.norm.logpdf(x, 0, [1e3] * 4 + [0.1] * 2).sum(1), nan=-np.inf)
    assert model.log_marginal_likelihood() == pytest.approx(
        special.logsumexp(logs, b=1e-4), abs=0.1
    )
    expected = np.tensordot(special.softmax(logs), np.nan_to_num(coefficients), 1)
    gaps = (posterior["coefficients"].mean(DRAWS) - expected) / posterior["coefficients"].std(DRAWS)
    assert abs(gaps).max() < 0.1
    first = posterior.isel(chain=0, draw=0)
    np.testing.assert_allclose(
        deviation(first["coefficients"].data[1:].copy(), weights)[0], first["deviation"], atol=1e-9
    )


def test_replaced_priors_are_sampled_and_disable_the_closed_forms(tmp_path):
    priors = {"constants": pm.Laplace.dist(0.5, 1e-4), "free_slopes": pm.Normal.dist(0.2, 1e-4)}
    priors["deviation"] = pm.Normal.dist(-0.3, 1e-4)
    model = tz.EHPriorVAR(SHORT, LONG, 1, outliers=2, priors=priors)
    with pytest.warns(tz.SamplerWarning, match="constants is not normal"):
        idata = quick_fit(model)
    assert_follows(idata, priors)
    with pytest.raises(tz.InputError, match="changes constants"):
        model.log_marginal_likelihood(0.1)
    tz.save(idata, tmp_path / "fit.nc")
    loaded, again = tz.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.forecast(again), model.forecast(idata))


def test_the_litterman_prior():
    tight = quick_fit(
        tz.LittermanVAR(SHORT, LONG, priors={"tightness": 1e-8, "cross_weight": 0.25}), 2000
    )
    sds = tight.posterior["slopes"].sel(equation="spread").std(DRAWS) / 1e-4
    ratio = np.divide(*np.diag(tight.constant_data["fixed_covariance"])[::-1])
    np.testing.assert_allclose(sds**2, np.kron([1, 1 / 2, 1 / 3], [0.25 * ratio, 1]), rtol=0.12)
    assert 0.01 < tz.LittermanVAR(SHORT, LONG).pymc["tightness"].get_value() < 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tightness": -1}, "from 0 to infinity"),
        ({"lags": "bic"}, "use one of 'aic', 'sic'"),
        ({"lags": 90}, "fewer lags"),
        ({"months": (3, 10)}, "multiple of the short"),
        ({"outliers": ["1950-01"]}, "from 1983-05 to 2006-12"),
        ({"covariance": "free"}, "covariance is 'free'"),
        ({"long": SHORT + 1}, "plus a constant"),
        ({"long": LONG[5:]}, "no value for 1983-01"),
        ({"short": SHORT.where(SHORT < 10)}, "lacks"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(tz.InputError, match=message):
        tz.EHPriorVAR(**{"short": SHORT, "long": LONG} | options)


def test_the_closed_forms_refuse_an_altered_graph(tmp_path):
    model = tz.EHPriorVAR(SHORT, LONG)
    pm.set_data({"tightness": 100.0}, model=model.pymc)
    with pytest.raises(tz.InputError, match="changes tightness"):
        model.bayes_factors()
    model = tz.EHPriorVAR(SHORT, LONG)
    idata = quick_fit(model, 10)
    with model.pymc:
        pm.Potential("belief", -model.pymc["constants"].sum())
    model._label(idata)
    tz.save(idata, tmp_path / "fit.nc")
    with pytest.warns(tz.ModelWarning, match="belief"):
        assert tz.load(tmp_path / "fit.nc")[0].log_evidence() is None
    fixed = tz.EHPriorVAR(SHORT, LONG, priors={"covariance": np.eye(2)})
    assert fixed.forecast(fixed.mle(), 1)["conditional_sd"].max() < 0.5
