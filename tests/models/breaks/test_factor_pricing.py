import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import statsmodels.api as sm
import xarray as xr
from scipy import stats

import termzoo as tz
from support.curves import QUICK, assert_same_posterior, quick_fit
from termzoo.models.breaks import _assets, _packed
from termzoo.models.breaks._premia import _cross_sections
from termzoo.models.convergence import worst_diagnostics

RNG, DRAWS = np.random.default_rng(1), ("chain", "draw")
DATES = pd.date_range("1990-01-31", periods=100, freq="ME")
SIGNAL = pd.DataFrame({"signal": RNG.normal(size=100)}, DATES)
FACTORS = pd.DataFrame(
    {"market": 1 + 3 * SIGNAL["signal"] + RNG.normal(size=100), "other": RNG.normal(size=100)}
)
BETAS = np.column_stack([np.linspace(0.3, 1.7, 7), RNG.normal(size=7)])
RETURNS = pd.DataFrame(
    FACTORS.to_numpy() @ BETAS.T + RNG.normal(0, 0.3, (100, 7)), DATES, list("abcdefg")
)
RETURNS.loc[:"1992", "g"] = np.nan


@pytest.fixture(scope="module")
def fitted():
    model = tz.FactorPricing(RETURNS, FACTORS)
    return model, quick_fit(model, 75, chains=2, thin=1)


def test_the_premia_follow_the_factors(fitted):
    model, idata = fitted
    np.testing.assert_allclose(
        model.coefficient_paths(idata).mean((*DRAWS, "date"))[:, 1:], BETAS, atol=0.15
    )
    for betas in ("draws", "median"):
        premia = model.risk_premia(idata, betas=betas, burn_in=24)
        median = premia.draws.median(DRAWS).to_pandas()
        assert median.index.equals(DATES[24:])
        assert median["market"].corr(FACTORS["market"]) > 0.98
    assert premia.averages().loc["mean", "market"] == pytest.approx(
        FACTORS["market"][24:].mean(), abs=0.15
    )
    low, high = premia.fama_macbeth("1994").loc[["2.5%", "97.5%"], "zero beta"]
    assert low < 0 < high


def test_the_decomposition_finds_the_predictable_factor(fitted):
    table = fitted[0].risk_premia(fitted[1], burn_in=24).decomposition(SIGNAL)
    np.testing.assert_allclose(table[["VR1", "market"]][1:], 1, atol=0.25)
    assert (table[["VR2", "other"]] < 0.05).all(axis=None)


def test_a_predicted_beta_has_not_seen_its_return(fitted):
    model, idata = fitted
    altered = RETURNS.copy()
    altered.iloc[60:] *= 2
    other, posterior = tz.FactorPricing(altered, FACTORS), idata.posterior.to_dataset()
    for name in ("initial_mean", "initial_variance"):
        other.pymc[name].set_value(model.pymc[name].get_value())
    first, second = (m._predicted_betas(posterior, 0, 0, 1) for m in (model, other))
    np.testing.assert_array_equal(first[:, :61], second[:, :61])
    assert (first[:, 61] != second[:, 61]).all()


def test_a_cross_section_has_the_student_t_posterior():
    y, rng = np.array([[0.3, 1.0, np.nan, -0.5, 2.0, 0.7, 1.5]]), np.random.default_rng(1)
    fit = sm.OLS(y[0], sm.add_constant(BETAS), missing="drop").fit()
    draws = _cross_sections(rng, y, BETAS[None, None], 20_000, False)[:, 0]
    assert stats.kstest(((draws - fit.params) / fit.bse)[:, 1], stats.t(3).cdf).pvalue > 0.001
    shrunk = _cross_sections(rng, y, BETAS[None, None], 20_000, True)[:, 0]
    x, ridge = fit.model.exog, np.nanvar(y) / (2 / 12) ** 2 * np.eye(3)
    np.testing.assert_allclose(
        shrunk.mean(0), np.linalg.solve(x.T @ x + ridge, x.T @ fit.model.endog), atol=0.006
    )


def test_assets_apart_agree_with_the_joint_graph_on_any_cores():
    model = tz.FactorPricing(RETURNS[["f", "g"]][20:60], FACTORS)
    apart = quick_fit(model, 500, chains=2)
    xr.testing.assert_equal(apart.posterior, quick_fit(model, 500, chains=2, cores=2).posterior)
    joint = pm.sample(2000, tune=200, chains=2, step=model.steps(), model=model.pymc, **QUICK)
    names = ["coefficients", "log_variance"]
    assert_same_posterior(
        *(fit.posterior.to_dataset()[names].isel(date=[-1]).astype(float) for fit in (apart, joint))
    )


def test_the_fit_serves_the_graph_and_survives_saving(fitted, tmp_path):
    model, idata = fitted
    again = pm.sample_posterior_predictive(idata, model.pymc, random_seed=1, progressbar=False)
    assert (
        abs(again.posterior_predictive["observed"].mean(DRAWS).T - RETURNS.to_numpy()).mean() < 0.3
    )
    tz.save(idata, tmp_path / "fit.nc")
    loaded, kept = tz.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.risk_premia(kept).draws, model.risk_premia(idata).draws)
    forecast = loaded.forecast(kept, 2)
    np.testing.assert_allclose(forecast["conditional_sd"].mean(DRAWS)[0], RETURNS.std(), rtol=0.15)


def test_packed_draws_serve_as_plain_ones(fitted, monkeypatch, tmp_path):
    monkeypatch.setattr(_packed, "_PLAIN_BYTES", 0)
    model, plain = fitted
    packed = quick_fit(model, 75, chains=2, thin=1)
    paths, same = packed.posterior["coefficients"], plain.posterior["coefficients"]
    for choice in ({"date": -1}, {"asset": [4, 0], "draw": slice(9, 1, -2), "date": [7, 3]}):
        xr.testing.assert_equal(paths.isel(choice), same.isel(choice))
    xr.testing.assert_equal(model.risk_premia(packed).draws, model.risk_premia(plain).draws)
    xr.testing.assert_equal(model.forecast(packed, 2), model.forecast(plain, 2))
    tables = (worst_diagnostics(fit.posterior.to_dataset()) for fit in (packed, plain))
    pd.testing.assert_frame_equal(*tables)
    assert len(pickle.dumps(paths)) < same.nbytes / 5  # so none of that unpacked it for good
    tz.save(packed, tmp_path / "fit.nc")
    xr.testing.assert_equal(tz.load(tmp_path / "fit.nc")[1].posterior, plain.posterior)
    paths[0, 0] = 7.0
    assert (paths[0, 0] == 7).all()


def test_only_an_asset_that_has_not_converged_is_fitted_again(monkeypatch):
    model, verdicts = tz.FactorPricing(RETURNS[["a", "b", "c"]][:20], FACTORS), [1, 0, 1, 0, 0]
    monkeypatch.setattr(tz.FactorPricing, "default_draws", 2)
    monkeypatch.setattr(_assets, "_converged", lambda _: verdicts.pop(0))
    for thin, used in ((None, [4, 12, 36]), (2, [2, 2, 2])):
        idata = quick_fit(model, 8, tune=2, thin=thin)
        assert idata.posterior.attrs["thin"].tolist() == used


def test_bad_input(fitted):
    with pytest.raises(tz.InputError, match="'g' has 3 returns"):
        tz.FactorPricing(RETURNS[:39], FACTORS)
    for options, message in (
        ({"assets": ["a", "b"]}, "need"),
        ({"prior": "flat"}, "prior is 'flat'"),
    ):
        with pytest.raises(tz.InputError, match=message):
            fitted[0].risk_premia(fitted[1], **options)
