"""Outside regressors, in the fit and in forecasts."""

import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from support.curves import short_sample

QUICK = {"chains": 1, "progressbar": False, "compute_convergence_checks": False, "random_seed": 1}
DATES = pd.date_range("1980-01-31", periods=306, freq="ME")
EFFECTS = np.array([[2.0, 0.0], [-30.0, 10.0]])


def simulated():
    rng = np.random.default_rng(0)
    outside = pd.DataFrame({"oil": rng.normal(50, 1, 306), "strike": 0.0}, DATES)
    outside.iloc[[100, 200, 302], 1] = 1.0
    values = np.cumsum(rng.normal(size=(306, 2)) + (outside.to_numpy() - [50, 0]) @ EFFECTS, axis=0)
    return pd.DataFrame(values, DATES, ["a", "b"]).iloc[:300], outside


DATA, OUTSIDE = simulated()


def build(outside=OUTSIDE):
    return tz.MinnesotaVAR(DATA, 1, "constant", tightness=1.0, exogenous=outside)


@pytest.fixture(scope="module")
def fitted():
    return (model := build()), model.fit(1000, tune=0, **QUICK)


def test_the_effects_are_found(fitted):
    effects = fitted[1].posterior["coefficients"].sel(regressor=["oil", "strike"])[0]
    assert np.abs((effects.mean("draw") - EFFECTS) / effects.std("draw")).max() < 3
    assert effects.std("draw").max() < 1
    assert fitted[0].log_evidence() > build(None).log_evidence() + 100


def test_a_regressors_units_and_origin_do_not_matter(fitted):
    model, idata = fitted
    other = build(changed := 1000 * OUTSIDE - 7)
    np.testing.assert_allclose(other.log_evidence(), model.log_evidence())
    theirs = other.forecast(other.fit(1000, tune=0, **QUICK), 6, exogenous=changed)
    ours = model.forecast(idata, 6, exogenous=OUTSIDE)
    np.testing.assert_allclose(theirs["conditional_mean"], ours["conditional_mean"], atol=1e-4)


def test_forecasts_use_the_future_values_in_any_form(fitted):
    model, idata = fitted
    future, forecast = OUTSIDE.iloc[300:303], model.forecast(idata, 3, exogenous=OUTSIDE)
    b, expected = idata.posterior["coefficients"].values[0], DATA.to_numpy()[-1:]
    for row in future.to_numpy():
        expected = b[:, 0] + (expected[:, None] @ b[:, 1:3])[:, 0] + row @ b[:, 3:]
    np.testing.assert_allclose(forecast["conditional_mean"][0, :, -1], expected)
    for form in (future.to_period("M").iloc[:, ::-1], future.to_numpy(), future.to_dict("list")):
        assert model.forecast(idata, 3, exogenous=form).equals(forecast)
    held = model.forecast(idata, 2, exogenous={"oil": future["oil"].tolist(), "strike": 0})
    np.testing.assert_array_equal(held["conditional_mean"], forecast["conditional_mean"][:, :, :2])


def test_scenarios_and_decompositions_count_the_regressors(fitted):
    model, idata = fitted
    parts = model.historical_decomposition(idata, draws=5)
    np.testing.assert_allclose(parts.sum("shock")[0, 0], DATA.iloc[1:], atol=1e-6)
    assert abs(parts.sel(shock="exogenous", series="a").diff("date")[0, 0, 98] + 30) < 8
    scenario = model.conditional_forecast(idata, {"b": [DATA["b"].iloc[-1]]}, 3, exogenous=OUTSIDE)
    assert scenario["predicted"].sel(series="a").diff("date")[0, :, -1].mean() < -20
    with pytest.raises(tz.InputError, match="exogenous="):
        model.conditional_forecast(idata, {"b": [0.0]}, 3)


def test_a_saved_fit_keeps_its_regressors(fitted, tmp_path):
    model, idata = fitted
    tz.save(idata, tmp_path / "fit.nc")
    again, same = tz.load(tmp_path / "fit.nc")
    assert again.forecast(same, 3, exogenous=OUTSIDE).equals(
        model.forecast(idata, 3, exogenous=OUTSIDE)
    )


@pytest.mark.parametrize(
    ("future", "message"),
    [
        (None, r"regressors \['oil', 'strike'\]. Give their values from 2005-01 to 2005-03"),
        (OUTSIDE.iloc[:302], "lacks 1 of the values of 'oil', the first for 2005-03. Give them"),
        (OUTSIDE[["oil"]], "lacks 'strike'"),
        (np.zeros((3, 3)), r"shape \(3, 3\)"),
        (np.zeros((2, 2)), "the first for 2005-03"),
        ({"oil": "high", "strike": 0}, "'oil' holds 'high'"),
        ({"oil": OUTSIDE["oil"], "strike": 0}, "mixes dated and undated"),
    ],
)
def test_bad_future_values(fitted, future, message):
    with pytest.raises(tz.InputError, match=message):
        fitted[0].forecast(fitted[1], 3, exogenous=future)


@pytest.mark.parametrize(
    ("outside", "message"),
    [
        (OUTSIDE.iloc[5:], "lacks 4 of the values of 'oil', the first for 1980-02. Fill"),
        (OUTSIDE.assign(one=1.0), "'one' in exogenous is constant"),
        (OUTSIDE.assign(calm=1 - OUTSIDE["strike"]), "'calm' is an exact combination"),
        (DATA["a"].shift().rename("last"), "'last' is an exact combination"),
        (DATA["a"], "'a' is both a series and in exogenous"),
        (OUTSIDE.resample("D").ffill(), "Give it the frequency of the data"),
    ],
)
def test_bad_regressors(outside, message):
    with pytest.raises(tz.InputError, match=message):
        build(outside)


def test_a_dummy_for_a_later_date_is_left_out_with_a_warning():
    with pytest.warns(tz.DataWarning, match="'later' in exogenous does not vary within the sample"):
        model = build(OUTSIDE.assign(later=DATES.year > 2004))
    assert list(model.data["exogenous"]) == ["oil", "strike"]


def test_a_model_without_regressors_refuses_future_values():
    model = build(None)
    with pytest.raises(tz.InputError, match="has no regressors"):
        model.forecast(model.fit(10, **QUICK), exogenous=OUTSIDE)


def test_no_arbitrage_var_takes_regressors():
    yields = short_sample()
    jump = pd.Series(np.arange(len(yields)) == 60, yields.index, name="jump")
    model = tz.NoArbitrageVAR(yields.add(3.0 * jump.cumsum(), axis=0), lags=1, exogenous=jump)
    idata = model.fit(60, tune=100, **QUICK)
    effects = idata.posterior["coefficients"].sel(regressor="jump").mean(("chain", "draw"))
    assert np.abs(effects - 3.0).max() < 0.6
    with pytest.raises(tz.InputError, match="regressors"):
        model.term_premium(idata)
