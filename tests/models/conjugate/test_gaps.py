"""Gaps, late starts and ragged ends in the conjugate VARs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import termzoo as tz
from support.curves import short_sample
from support.dense import gaps_given_the_rest
from termzoo.models.gaps import rough_fill

YIELDS = short_sample()
QUICK = {"chains": 1, "progressbar": False, "compute_convergence_checks": False, "random_seed": 1}


def hidden(frame):
    frame = frame.copy()
    frame.iloc[-1, [1, 2]] = frame.iloc[40:64, 3] = frame.iloc[:10, -1] = np.nan
    return frame


def assert_near_the_truth(filled):
    gaps = ~filled["observed"].values
    errors = (filled.mean("draw")[0] - YIELDS.to_numpy()).values[gaps]
    assert np.abs(errors).mean() < np.abs(YIELDS.diff()).mean(axis=None) / 4
    assert np.median(np.abs(errors / filled.std("draw")[0].values[gaps])) < 2


@pytest.fixture(scope="module")
def fitted():
    model = tz.MinnesotaVAR(hidden(YIELDS), lags=2)
    return model, model.fit(400, tune=200, **QUICK)


def test_filled_values_are_the_dense_joint_normals():
    frame = YIELDS.iloc[:24, [0, 4]].copy()
    frame.iloc[:3, 1] = frame.iloc[10:13, 0] = frame.iloc[11] = frame.iloc[-1, 1] = np.nan
    coefficients = np.array([[0.2, 0.3], [1.1, 0.1], [0.1, 0.8], [-0.2, 0.0], [-0.05, 0.05]])
    covariance = np.array([[0.05, 0.03], [0.03, 0.08]])
    fixed = {"coefficients": coefficients, "covariance": covariance}
    model = tz.MinnesotaVAR(frame, 2, "constant", tightness=1.0, priors=fixed)
    prior = (model.pymc[f"missing_{name}"].get_value() for name in ("mean", "sd"))
    mean, spread = gaps_given_the_rest(frame.to_numpy(), coefficients, [covariance] * 22, *prior)
    draws = model.fit(3000, tune=0, **QUICK).posterior["missing"].to_numpy()[0]
    white = np.linalg.solve(np.linalg.cholesky(spread), (draws - mean).T)
    assert np.abs(white.mean(axis=1)).max() < 4 / np.sqrt(3000)
    assert np.abs(np.cov(white) - np.eye(len(mean))).max() < 4 * np.sqrt(2 / 3000)


def test_filled_values_are_labelled_and_near_the_truth(fitted):
    model, idata = fitted
    assert idata.posterior["gap"].values[[0, -1]].tolist() == ["120 1990-01", "24 1999-12"]
    filled, gaps = model.filled(idata, draws=200), hidden(YIELDS).isna().to_numpy()
    assert filled.sizes == {"chain": 1, "draw": 200, "date": 120, "series": 7}
    np.testing.assert_array_equal(filled["observed"], ~gaps)
    np.testing.assert_array_equal(filled[0, 7].values[~gaps], YIELDS.to_numpy()[~gaps])
    assert_near_the_truth(filled)


def test_forecasts_start_from_each_draws_own_last_row(fitted):
    model, idata = fitted
    last = model.filled(idata).values[0, :, :-3:-1].reshape(400, -1)
    coefficients = idata.posterior["coefficients"].values[0]
    expected = coefficients[:, 0] + np.einsum("dk,dki->di", last, coefficients[:, 1:])
    np.testing.assert_allclose(model.forecast(idata, 1)["conditional_mean"][0, :, 0], expected)


@pytest.mark.filterwarnings("ignore:The shock to")  # carrying forward ends in a jump
def test_hiding_cells_moves_the_forecast_far_less_than_carrying_them_forward():
    def forecast(frame):
        model = tz.MinnesotaVAR(frame, 2, "constant", tightness=1.0)
        forecast = model.forecast(model.fit(300, tune=20, **QUICK), 1)
        return forecast["conditional_mean"].mean(("chain", "draw")).values

    rng, moves = np.random.default_rng(0), []
    for year in range(1994, 2000):
        whole = YIELDS.loc[: str(year)]
        gappy, best = whole.copy(), forecast(whole)
        gappy.iloc[-1, 1 + rng.choice(5, 2, replace=False)] = (
            np.nan
        )  # the ends have news of their own
        gappy.iloc[20:44, rng.integers(7)] = np.nan
        moves.append([forecast(frame) - best for frame in (gappy, gappy.ffill())])
    ours, carried = np.sqrt(np.mean(np.square(moves), axis=(0, 2, 3)))
    assert ours < carried / 5


def test_the_other_verbs_take_gaps(fitted, tmp_path):
    model, idata = fitted
    parts = model.historical_decomposition(idata, draws=400).sum("shock")
    np.testing.assert_allclose(parts, model.filled(idata)[:, :, 2:], atol=1e-8)
    assert np.isfinite(model.conditional_forecast(idata, {3: [5.5]}, 2)["predicted"]).all()
    tz.save(idata, tmp_path / "fit.nc")
    again, same = tz.load(tmp_path / "fit.nc")
    np.testing.assert_array_equal(again.filled(same), model.filled(idata))
    assert again.forecast(same, 2).equals(model.forecast(idata, 2))


def test_a_random_walk_bridges_a_gap():
    series = YIELDS[120].copy()
    series.iloc[50:57] = np.nan
    model = tz.RandomWalk(series, priors={"covariance": np.array([[0.09]])})
    middle = model.fit(2000, tune=0, **QUICK).posterior["missing"].values[0, :, 3]
    bridge = stats.norm(series.iloc[[49, 57]].mean(), np.sqrt(0.09 * 2))
    assert stats.kstest(middle, bridge.cdf).pvalue > 0.001


@pytest.mark.filterwarnings("ignore:The factors")
def test_no_arbitrage_var_takes_gaps():
    model = tz.NoArbitrageVAR(hidden(YIELDS), lags=1)
    idata = model.fit(60, tune=100, **QUICK)
    assert_near_the_truth(model.filled(idata))
    assert np.isfinite(model.term_premium(idata)["term_premium"]).all()


def test_a_series_seen_once_a_quarter_has_a_prior_scale():
    frame = YIELDS[[3, 120]].copy()
    frame.loc[frame.index.month % 3 > 0, 120] = np.nan
    assert np.isfinite(tz.MinnesotaVAR(frame).pymc["base_moments"].get_value()).all()


def test_first_guesses_follow_the_other_columns():
    frame = pd.DataFrame({"a": YIELDS[3], "b": 2 * YIELDS[3] + 1})
    gappy = frame.copy()
    gappy.iloc[:20, 1] = gappy.iloc[60:70, 1] = np.nan
    np.testing.assert_allclose(rough_fill(gappy), frame)


def test_bad_gaps_are_refused():
    late = YIELDS.copy()
    late.iloc[:-20, -1] = np.nan
    with pytest.raises(tz.InputError, match="Column 120 has 20 values but this model needs 33"):
        tz.MinnesotaVAR(late)
    spread = hidden(YIELDS).assign(spread=YIELDS[84] - YIELDS[3])
    with pytest.raises(tz.InputError, match="'spread' is an exact combination"):
        tz.MinnesotaVAR(spread)


def test_a_wide_curve_is_told_which_maturities_to_keep():
    rng, months = np.random.default_rng(0), np.arange(1, 121)
    wide = np.array([np.interp(months, YIELDS.columns, row) for row in YIELDS.to_numpy()])
    wide = pd.DataFrame(wide + 0.01 * rng.normal(size=wide.shape), YIELDS.index, months)
    with pytest.raises(
        tz.InputError, match=r"485.*standard_maturities.* 3, 12, 24, 36, 60, 84, 120"
    ):
        tz.NoArbitrageVAR(wide)
    with pytest.warns(tz.ModelWarning, match="slow.*standard_maturities"):
        tz.NoArbitrageVAR(wide.iloc[:, 3::4], lags=1)
