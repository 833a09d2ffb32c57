import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import stats
from statsmodels.tsa.vector_ar.var_model import VARProcess

import termzoo as tz
from support.curves import QUICK, assert_follows, assert_same_posterior, quick_fit
from termzoo._replicate.yield_spread import latest

DATA, DRAWS = latest()[["growth", "inflation", "short rate"]], ("chain", "draw")
SHORT = DATA.loc[:"1985"]


@pytest.fixture(scope="module")
def fitted():
    ragged = SHORT.copy()
    ragged.iloc[[10, 60, -1], 0] = np.nan
    model = tz.TVPVAR(ragged, stable=True)
    return model, quick_fit(model, 400, tune=50, thin=2)


def system(posterior, date):
    """The first draw's constant, lag matrices and shock covariance."""
    draw = posterior.isel(chain=0, draw=0, date=date)
    b, a = draw["coefficients"].data.reshape(3, 7), np.eye(3)
    a[np.tril_indices(3, -1)] = draw["relations"]
    root = np.linalg.inv(a) * np.exp(draw["log_variance"].data / 2)
    return b[:, 0], np.array([b[:, 1:4], b[:, 4:]]), root @ root.T


@pytest.mark.filterwarnings("ignore::termzoo.ConvergenceWarning")
def test_agreement_with_bvarsv(research_data):
    reference = pd.read_csv(research_data.parent / "reference" / "bvarsv_residual_sd.csv")
    model = tz.TVPVAR(tz.data.read(research_data / "primiceri_quarterly.csv"), offset=0.001)
    ours = quick_fit(model, 2000).posterior["residual_sd"].mean(DRAWS).to_pandas().to_period("Q")
    gaps = abs(
        reference["mean"] - [ours.loc[row.date, row.series] for row in reference.itertuples()]
    )
    assert (gaps / reference["mean"]).median() < 0.03
    assert (gaps / reference["sd"]).max() < 0.5


def test_the_density_and_residual_sds(fitted):
    model, idata = fitted
    first = idata.isel(chain=[0], draw=[0])
    found = pm.compute_log_likelihood(
        first, model=model.pymc, progressbar=False, extend_inferencedata=False
    )
    y = SHORT.iloc[40:].to_numpy().copy()
    y[[20, -1], 0] = idata.posterior["missing"][0, 0]
    for date in (0, 19, len(y) - 3):
        constant, lags, covariance = system(idata.posterior, date)
        mean = constant + lags[0] @ y[date + 1] + lags[1] @ y[date]
        assert found["observed"][0, 0, date] == pytest.approx(
            stats.multivariate_normal.logpdf(y[date + 2], mean, covariance)
        )
        np.testing.assert_allclose(
            idata.posterior["residual_sd"][0, 0, date] ** 2, np.diag(covariance)
        )
    assert idata.posterior.indexes["date"][0] == pd.Timestamp("1969-12-31")
    assert 0 < idata.sample_stats["stable_acceptance"].mean() < 1


def test_predictability_against_statsmodels(fitted):
    model, idata = fitted
    some = idata.isel(draw=slice(20))
    process = VARProcess(system(idata.posterior, 30)[1], None, system(idata.posterior, 30)[2])
    moments = process.acf(60)
    np.testing.assert_allclose(
        model.predictability(some, 4)[0, 0, 30], 1 - np.diag(process.mse(4)[-1] / moments[0])
    )
    # Without the short rate: the projection on a long history of the other two.
    past = np.block(
        [
            [(moments[j - i] if j >= i else moments[i - j].T)[:2, :2] for j in range(50)]
            for i in range(50)
        ]
    )
    cross = np.hstack([moments[4 + j][0, :2] for j in range(50)])
    hidden = model.predictability(some, 4, without="short rate")[0, 0, 30, 0]
    assert hidden == pytest.approx(
        cross @ np.linalg.solve(past, cross) / moments[0][0, 0], abs=1e-4
    )
    gain = model.marginal_predictability(some, "short rate").sel(series="growth")
    assert gain.min() > -1e-9
    table = tz.diagnostics.compare_dates(gain, ["1975Q1", "1984Q1"])
    assert (
        table.loc["1975Q1", "above 1984Q1"]
        == (gain.sel(date="1975-03-31") > gain.sel(date="1984-03-31")).mean()
    )


def test_forecasts_from_a_ragged_end_survive_saving(fitted, tmp_path):
    model, idata = fitted
    forecast = model.forecast(idata, 8)
    scores = (forecast["predicted"] - forecast["conditional_mean"]) / forecast["conditional_sd"]
    assert float(scores.std()) == pytest.approx(1, abs=0.05)
    assert forecast.attrs["explosive_share"] == 0
    np.testing.assert_allclose(
        forecast["conditional_mean"].mean(DRAWS)[0, 2], SHORT.iloc[-1, 2], atol=1
    )
    tz.save(idata, tmp_path / "fit.nc")
    loaded, again = tz.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.forecast(again, 8), forecast)


@pytest.mark.slow
def test_gibbs_agrees_with_nuts_on_the_same_graph():
    fixed = {"coefficient_scale": 0.3, "volatility_scale": 0.2}
    model = tz.TVPVAR(SHORT["growth"][:49], 1, preset="thesis", priors=fixed)
    nuts = pm.sample(2500, chains=2, model=model.pymc, nuts_sampler="nutpie", **QUICK)
    gibbs = quick_fit(model, 2500, chains=2, thin=2)
    assert_same_posterior(
        *(
            fit.posterior.to_dataset().drop_vars("residual_sd")[
                ["coefficients", "log_variance", "volatility_drift"]
            ]
            for fit in (gibbs, nuts)
        )
    )


def test_units_do_not_matter_and_levels_with_2020_stay_finite():
    macro = tz.data.load("us_macro").resample("QE").last()[["GDPC1", "CPIAUCSL", "INDPRO"]].dropna()
    units = np.array([1e6, 1.0, 1e-5])
    fits = [
        quick_fit(tz.TVPVAR(np.log(macro) * scale), 150, tune=50, thin=4) for scale in (1.0, units)
    ]
    first, second = (fit.posterior["residual_sd"].median(DRAWS) for fit in fits)
    assert np.abs(np.log(second / first / units)).median() < 0.1
    assert first.sel(date="2020-06-30", series="GDPC1") > 3 * first.sel(
        date="2015-06-30", series="GDPC1"
    )
    assert fits[0].sample_stats["variance_acceptance"].mean() > 0.3


@pytest.mark.slow
def test_every_prior_can_be_replaced():
    scales = {"coefficient_scale": 0.02, "relation_scale": 0.05, "volatility_scale": 0.1}
    priors = {name: pm.LogNormal.dist(np.log(value), 0.01) for name, value in scales.items()}
    assert_follows(quick_fit(tz.TVPVAR(SHORT, estimate_scales=True, priors=priors), 30), priors)
    means = {
        f"{name}_initial_mean": pm.Normal.dist(0.3, 1e-4)
        for name in ("coefficient", "relation", "volatility")
    }
    sizes = {"coefficient_drift": 6, "relation_drift_2": 1, "volatility_drift": 2}
    drifts = {name: pm.Wishart.dist(nu=1e5, V=1e-7 * np.eye(size)) for name, size in sizes.items()}
    model = tz.TVPVAR(SHORT.iloc[:50, :2], 1, priors=means | drifts)
    assert set(model.prior_names) == {*means, *drifts}
    with pytest.warns(tz.SamplerWarning, match="not a ConjugateCovariance"):
        idata = quick_fit(model, thin=1)
    assert_follows(idata, means)
    for name, size in sizes.items():
        np.testing.assert_allclose(
            idata.posterior[name].mean(DRAWS), 0.01 * np.eye(size), atol=3e-4
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"training": 8}, "8 complete rows but needs 12"),
        ({"training": 200}, "less training"),
        ({"lags": 50}, "limit is 400"),
        ({"preset": "bear"}, "preset is 'bear'"),
        ({"offset": 0}, "offset is 0"),
        ({"data": SHORT.mask(SHORT.iloc[41, 0] == SHORT)}, "lag of the first date"),
        ({"data": SHORT.assign(twice=2 * SHORT["growth"])}, "exact combination"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(tz.InputError, match=message):
        tz.TVPVAR(**{"data": SHORT} | options)
