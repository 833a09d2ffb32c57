import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import special, stats

import termzoo as tz
from support.curves import QUICK, assert_follows, assert_same_posterior, quick_fit
from termzoo._replicate import Options, exchange_rates
from termzoo.samplers.core import thinned

RNG, DRAWS = np.random.default_rng(1), ("chain", "draw")
DATES = pd.date_range("1980-03-31", periods=84, freq="QE")
X = pd.DataFrame(RNG.normal(size=(84, 3)) * [100, 1, 0.01], DATES, ["a", "b", "c"])
Y = (50 + X["a"] * np.where(DATES < "1990", 0.1, -0.1) + RNG.normal(size=84)).iloc[:80].rename("y")


@pytest.fixture(scope="module")
def fitted():
    model = tz.BreakRegression(Y, X)
    return model, quick_fit(model, 1000)


def test_default_priors_find_a_large_break(fitted):
    model, idata = fitted
    assert (
        model.break_probabilities(idata)
        .sel(coefficient="a", date=slice("1989-09", "1990-06"))
        .sum()
        > 0.95
    )
    path = model.coefficient_paths(idata).sel(coefficient="a").mean(DRAWS)
    np.testing.assert_allclose(path[[20, 60]], [0.1, -0.1], atol=0.01)
    assert model.inclusion_probabilities(idata)["a"] == 1
    assert model.top_models(idata, 1).to_numpy().tolist() == [[1, 0, 0]]
    assert float(model.residual_sd(idata).mean()) == pytest.approx(1, abs=0.2)
    assert len(tz.diagnostics.plot_paths(model.coefficient_paths(idata)).axes) == 4
    assert len(tz.diagnostics.plot_break_probabilities(model.break_probabilities(idata)).axes) == 4
    assert (
        len(tz.diagnostics.plot_inclusion(model.inclusion_probabilities(idata)).axes[0].patches)
        == 3
    )


def test_forecasts_allow_for_breaks_and_survive_saving(fitted, tmp_path):
    model, idata = fitted
    forecast = model.forecast(idata)
    assert forecast.indexes["date"].equals(DATES[80:])
    np.testing.assert_allclose(
        forecast["conditional_mean"].mean(DRAWS)[:, 0], 50 - 0.1 * X["a"][80:], atol=1.5
    )
    posterior = idata.posterior
    x = xr.DataArray(np.r_[1, X.iloc[-1] - X[:80].mean()], dims="coefficient")
    drift = (
        4
        * x**2
        * posterior["break_probability"]
        * posterior["break_variance"]
        * model._switches(posterior)
    )
    expected = (posterior["variance"] + drift.sum("coefficient")).mean()
    assert float((forecast["conditional_sd"][:, :, -1] ** 2).mean()) == pytest.approx(
        float(expected), rel=0.3
    )
    tz.save(idata, tmp_path / "fit.nc")
    loaded, again = tz.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.forecast(again), forecast)
    with pytest.raises(tz.InputError, match="X reaches 4 periods"):
        model.forecast(idata, 5)


def test_lag_is_a_shift():
    lagged, shifted = (
        tz.BreakRegression(Y, X[:80], lag=2),
        tz.BreakRegression(Y[2:], X.shift(2)[:82]),
    )
    first, second = quick_fit(lagged, 10), quick_fit(shifted, 10)
    xr.testing.assert_equal(lagged.forecast(first), shifted.forecast(second))


@pytest.mark.slow
def test_all_1024_models_against_enumeration():
    rng = np.random.default_rng(2)
    x = pd.DataFrame(rng.normal(size=(40, 10)) + rng.normal(size=(40, 1)), DATES[:40])
    y = x @ np.linspace(0, 0.4, 10) + rng.normal(size=40)
    priors = {"initial_mean": 0.0, "initial_variance": 0.3, "inclusion_probability": 0.4}
    model = tz.BreakRegression(
        y, x, "none", priors=priors | {"variance": pm.InverseGamma.dist(3, 2)}
    )
    draws = quick_fit(model, 30_000, var_names=["included"]).posterior["included"].data[0]
    cases, grid = np.array(list(itertools.product([0, 1], repeat=10))), np.geomspace(0.2, 10, 80)
    logs = []
    for case in cases:
        design = np.column_stack([np.ones(40), (x - x.mean()).to_numpy()[:, case > 0]])
        sizes, axes = np.linalg.eigh(0.3 * design @ design.T)
        density = stats.norm.logpdf(y @ axes, 0, np.sqrt(sizes + grid[:, None])).sum(axis=1)
        density += stats.invgamma.logpdf(grid, 3, scale=2) + np.log(grid)
        logs.append(special.logsumexp(density) + stats.bernoulli.logpmf(case, 0.4).sum())
    exact = special.softmax(logs)
    found = np.bincount(draws @ 2 ** np.arange(9, -1, -1), minlength=1024) / len(draws)
    np.testing.assert_allclose(draws.mean(axis=0), exact @ cases, atol=0.012)
    assert (abs(found - exact) < 5 * np.sqrt((exact + 1e-4) / len(draws))).all()


@pytest.mark.slow
def test_drift_agrees_with_nuts_on_the_same_graph():
    priors = {"break_variance": pm.InverseGamma.dist(8, 2)}
    model = tz.BreakRegression(
        X["b"][:10], X["c"][:10] * 100, "always", selection=False, priors=priors
    )
    gibbs = quick_fit(model, 4000, chains=2).posterior.to_dataset()
    nuts = pm.sample(
        3000, chains=2, model=model.pymc, nuts_sampler="nutpie", target_accept=0.95, **QUICK
    )
    logs = [
        p[["variance", "break_variance"]].map(np.log).assign(b=p["coefficients"])
        for p in (gibbs, nuts.posterior.to_dataset())
    ]
    assert_same_posterior(*logs)


@pytest.mark.parametrize(("currency", "preset"), [("cad", None), ("jpy", None), ("cad", "cad-b1")])
@pytest.mark.slow
def test_fits_converge_on_exchange_rates(research_data, currency, preset):
    """Under cad-b1, any of several coefficients may have huge breaks, or none of them."""
    frame = exchange_rates.sample(
        Options(research_data, None, 1, 1, Path(), False, "all"), currency
    )
    model = exchange_rates.regression(frame, preset=preset)
    found = model.fit(random_seed=1, cores=1, progressbar=False).posterior.attrs
    assert found["max_r_hat"] <= 1.01
    assert min(found["min_ess_bulk"], found["min_ess_tail"]) >= 400


@pytest.mark.slow
def test_every_prior_can_be_replaced():
    centres = {
        "initial_mean": 2,
        "initial_variance": 30,
        "break_variance": 3,
        "inclusion_probability": 0.7,
    }
    centres |= {
        "break_probability": 0.2,
        "variance_initial_mean": 1,
        "variance_initial_variance": 2,
    }
    centres |= {"variance_break_probability": 0.1, "variance_break_variance": 0.5}
    priors = {name: pm.LogNormal.dist(np.log(value), 1e-3) for name, value in centres.items()}
    model = tz.BreakRegression(Y[:20], X / X.std(), variance="breaks", priors=priors)
    assert set(model.prior_names) == {*priors, "coefficients", "log_variance", "included"}
    with pytest.warns(tz.SamplerWarning, match="is not beta"):
        assert_follows(quick_fit(model), priors)
    priors = {"coefficients": pm.Logistic.dist(2, 1e-4), "variance": pm.LogNormal.dist(9, 1e-3)}
    model = tz.BreakRegression(Y[:20], X / X.std(), "none", priors=priors | {"included": [1, 0, 1]})
    with pytest.warns(tz.SamplerWarning, match="not a BreakPath"):
        idata = quick_fit(model)
    assert_follows(idata, priors)
    assert (model.coefficient_paths(idata).sel(coefficient="b") == 0).all()


def test_what_no_sampler_or_draw_can_supply_is_refused(fitted):
    model, idata = fitted
    with pytest.raises(tz.InputError, match="lacks included"):
        model.forecast(
            xr.DataTree.from_dict({"posterior": idata.posterior.to_dataset().drop_vars("included")})
        )
    constant = tz.BreakRegression(Y, X, "none")
    with constant.pymc as graph:
        pm.Potential("belief", -(graph["coefficients"][1, 0] ** 2))
    with pytest.raises(tz.InputError, match="replace the prior of coefficients"):
        constant.fit()


def test_thinning_runs_the_sweeps_between_draws():
    with pm.Model() as graph:
        step = pm.Metropolis(
            [pm.Normal("x")], scaling=0.05, tune_interval=10**6, mode="FAST_COMPILE"
        )
    steps = [
        pm.sample(200, tune=5, chains=1, step=thinned([step], n), model=graph, **QUICK)
        for n in (1, 16)
    ]
    sizes = [idata.posterior["x"].diff("draw").std() for idata in steps]
    assert sizes[1] / sizes[0] == pytest.approx(4, rel=0.25)
    assert not step.tune
    model = tz.BreakRegression(Y, X)
    with pytest.raises(tz.InputError, match=r"would need .* GB.*thin="):
        model.fit(10**9)
    two = [
        quick_fit(model, 10, tune=5, thin=2, chains=2, cores=cores).posterior for cores in (1, 2)
    ]
    xr.testing.assert_equal(*two)


@pytest.mark.slow
def test_the_thesis_scores_in_a_backtest():
    frame = X[:80].assign(y=0.8 * X["b"].shift() + 0.3 * RNG.normal(size=84)).dropna()
    models = {
        "zero": lambda d: tz.WhiteNoise(d["y"]),
        "model": lambda d: tz.BreakRegression(d["y"], d[["a", "b"]], preset="cad-nb2", lag=1),
    }
    result = tz.backtest(
        models, frame, start="1997", horizon=1, cache=None, cores=1, progressbar=False
    )
    ours, zero = (result.forecasts.sel(model=name).squeeze() for name in ("model", "zero"))
    assert (zero["mean"] == 0).all()
    assert (
        result.score("sign_rate").loc["model"].iloc[0, 0]
        == (ours["mean"] * ours["actual"] > 0).mean()
    )
    assert result.score("bayes_factor", "zero").iloc[0, 0] == pytest.approx(
        np.exp(zero["log_score"] - ours["log_score"]).mean()
    )
    errors = [
        RNG.normal(f["mean"] - f["actual"], f["sd"], (5000, f.sizes["origin"])) ** 2
        for f in (ours, zero)
    ]
    assert result.score("bayesian_dm", "zero").iloc[0, 0] == pytest.approx(
        np.greater(*errors).mean(), abs=0.02
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breaks": "some"}, "breaks is 'some'"),
        ({"X": X.shift()}, "lacks 1 of its values"),
        ({"X": X[1:]}, "no value for 1980-03"),
        ({"X": X.assign(one=1.0)}, "'one' is constant"),
        ({"X": X.assign(d=X["a"] + X["b"])}, "'d' is an exact combination"),
        ({"X": X.assign(d=2 * Y)}, "exact combination of the predictors"),
        ({"y": Y[:6]}, "needs 7"),
        ({"preset": "cad-nb1", "breaks": "always"}, "Leave out breaks"),
        ({"lag": -1}, "lag is -1"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(tz.InputError, match=message):
        tz.BreakRegression(**{"y": Y, "X": X} | options)
