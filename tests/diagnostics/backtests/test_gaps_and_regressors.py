from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import termzoo as tz
from support.curves import short_sample
from termzoo.data.checks import checked_panel
from termzoo.diagnostics import Backtest
from termzoo.models.core import _refit

YIELDS = short_sample()[[3, 24, 120]]
VAR = partial(tz.MinnesotaVAR, lags=1, volatility="constant", tightness=1.0)
MOMENTS = ["mean", "sd", "quantiles"]
GAPPY = YIELDS.copy()
GAPPY.loc[:"1998-09", 3] = np.nan  # it starts after the first origins
GAPPY.loc[["1999-03-31", "1999-07-30", "1999-08-31"], 120] = np.nan
OUTSIDE = pd.DataFrame(
    {"trend": np.arange(len(YIELDS), dtype=float), "rate": short_sample()[60].shift().bfill() ** 2}
)


def run(models, data=YIELDS, **options):
    defaults = {"start": "1999-08", "horizon": 2, "draws": 200, "tune": 10, "cores": 1}
    return tz.backtest(models, data, progressbar=False, **defaults | {"cache": None} | options)


@pytest.fixture(scope="module")
def gappy():
    with pytest.warns(tz.BacktestWarning) as caught:
        result = run({"walk": tz.RandomWalk, "var": VAR}, GAPPY, start="1998-08")
    return result, [str(warning.message) for warning in caught]


def test_a_series_that_is_too_short_is_left_out_with_one_note(gappy):
    result, messages = gappy
    assert result.failures.empty
    assert [text for text in messages if "left out" in text] == [
        "Series that had not started or had too few values were left out of 20 of 32 fits, from "
        "1998-08 to 1999-05: 3. See .inputs."
    ]
    assert result.forecasts.indexes["series"].tolist() == [3, 24, 120]
    absent = result.forecasts["mean"].sel(series=3, horizon=1).isnull().to_series()
    assert absent.equals(result.inputs["left_out"] == "3")


def test_missing_outcomes_are_not_scored_and_are_counted(gappy, tmp_path):
    result = gappy[0]
    assert result.counts().loc["var", 1].tolist() == [6, 16, 13]
    errors = (result.forecasts["mean"].sel(model="var", horizon=1).to_pandas() - GAPPY.shift(-1))[
        120
    ]
    assert result.score("mae").loc[("var", 1), 120] == pytest.approx(errors.abs().mean())
    assert result.test("crps", "walk")["outcomes"].loc["var", 1].tolist() == [6, 16, 13]
    assert result.test("crps", "walk", conditional=True)["p_value"][120].notna().all()
    assert result.counts("log_determinant", "walk").loc["var", 1].tolist() == [4, 4, 4]
    assert np.isfinite(result.log_determinant().loc["var", 1])
    assert result.pool_weights()["outcomes"].sel(horizon=1)[-1] == 35 - 3
    result.pool().save(tmp_path / "backtest.nc")
    pooled = Backtest.load(tmp_path / "backtest.nc")
    for score in ("log_score", "kernel_log_score", "crps", "coverage", "bayes_factor"):
        assert pooled.counts(score, "walk").loc["pool", 1].tolist() == [6, 16, 13]
        assert np.isfinite(pooled.score(score, "walk")).all(axis=None)
    assert pooled.summary().loc[("pool", 1), "outcomes"] == 35
    assert "18 forecasts were not scored" in repr(pooled)
    assert "outcomes" not in result.select(start="1999-09").summary()
    for figure in (
        tz.diagnostics.plot_calibration(result),
        tz.diagnostics.plot_relative_scores(result, "walk"),
    ):
        assert figure.axes[1].get_title("left") == "Series 120, horizon 1, 13 outcomes"
    plt.close("all")


def test_no_change_is_from_the_last_value_seen(gappy):
    last = gappy[0].forecasts["last"].sel(model="walk", horizon=1, series=120).to_series()
    np.testing.assert_array_equal(last, GAPPY[120].ffill()[last.index])


@pytest.mark.filterwarnings("ignore::termzoo.BacktestWarning")
@pytest.mark.parametrize("origin", ["1999-07", "1999-08", "1999-10"])
def test_reused_steps_follow_the_gaps_and_see_nothing_later(gappy, origin, monkeypatch):
    monkeypatch.setattr(_refit, "_samplers", {})
    altered = GAPPY.copy()
    altered[altered.index.to_period("M") > origin] = 9.0
    fresh = run({"var": VAR}, altered, start=origin, end=origin).forecasts[MOMENTS]
    xr.testing.assert_allclose(
        fresh, gappy[0].select(["var"], origin, origin).forecasts[MOMENTS], rtol=1e-6
    )


def test_a_model_that_takes_no_gaps_fails_with_its_own_words():
    models = {"walk": lambda data: tz.RandomWalk(checked_panel(data))}
    with pytest.warns(tz.BacktestWarning, match=r"2 of 3 fits failed.*Column 120 lacks 1"):
        run(models, GAPPY[[24, 120]], start="1999-02", end="1999-04")


def test_a_transformed_outcome_is_missing_if_it_rests_on_an_empty_cell():
    def changes(data):
        return tz.WhiteNoise(data[[24, 120]].diff().dropna())

    result = run({"noise": changes}, GAPPY, start="1999-02", end="1999-02", horizon=3)
    np.testing.assert_array_equal(
        result.forecasts["actual"][0, 0], GAPPY[[24, 120]].diff()["1999-03":"1999-05"]
    )


@pytest.mark.parametrize("given_to", ["backtest", "model"])
def test_regressors_after_the_origin_change_nothing(given_to):
    def result(table):
        model = partial(VAR, exogenous=table) if given_to == "model" else VAR
        options = {"exogenous": table} if given_to == "backtest" else {}
        with pytest.warns(tz.BacktestWarning, match="held at their value.*trend, rate") as caught:
            found = run({"var": model}, end="1999-09", **options)
        assert len(caught) == 1
        return found

    altered = OUTSIDE.copy()
    altered.loc["1999-09":] += 50.0
    first, second = result(OUTSIDE), result(altered)
    xr.testing.assert_equal(first.forecasts.isel(origin=0), second.forecasts.isel(origin=0))
    assert not first.forecasts.isel(origin=1).equals(second.forecasts.isel(origin=1))
    assert set(first.inputs["held"]) == {"trend, rate"}


@pytest.mark.filterwarnings("ignore:Regressors were held")
def test_only_known_regressors_are_handed_over(tmp_path):
    def means(change):
        table = OUTSIDE.copy()
        table.loc["1999-09":] += change
        options = {"exogenous": table, "known_exogenous": ["trend"], "cache": tmp_path}
        result = run({"var": VAR}, end="1999-08", **options)
        assert result.inputs.iloc[0].tolist() == ["", "rate", "trend"]
        return result.forecasts["mean"].sel(horizon=1).data.ravel()

    base = means([0.0, 0.0])
    np.testing.assert_array_equal(means([0.0, 50.0]), base)
    model = VAR(YIELDS[:"1999-08"], exogenous=OUTSIDE)
    idata = model.fit(4000, tune=0, chains=1, random_seed=1, progressbar=False)
    effect = idata.posterior["coefficients"].sel(regressor="trend").data[0]
    error = (means([1000.0, 0.0]) - base) / 1000 - effect.mean(axis=0)
    assert (abs(error) < 0.3 * effect.std(axis=0)).all()
    assert (abs(effect.mean(axis=0)) > 0.5 * effect.std(axis=0)).any()


def test_known_regressors_may_end_with_the_data_or_not_yet_have_moved():
    table = OUTSIDE[["trend"]].assign(event=1.0 * (YIELDS.index == "1999-11-30"))
    with pytest.warns(tz.BacktestWarning, match="1 of 2 fits.*'event' in exogenous does not vary"):
        result = run({"var": VAR}, start="1999-10", exogenous=table, known_exogenous=True)
    made = result.forecasts["mean"].sel(model="var", series=3).notnull()
    assert made.data.tolist() == [[True, True], [True, False]]
    assert result.inputs["known"].tolist() == ["trend", "trend, event"]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (VAR, {"known_exogenous": True}, "Pass their table to backtest"),
        (VAR, {"exogenous": OUTSIDE, "known_exogenous": ["time"]}, "use one of 'trend', 'rate'"),
        (VAR, {"exogenous": OUTSIDE[:-1], "known_exogenous": True}, "no value for 1999-12"),
        (VAR, {"exogenous": OUTSIDE.to_numpy()}, "not both indexed by date"),
        (
            lambda data, exogenous: VAR(data, exogenous=exogenous.shift()),
            {"exogenous": OUTSIDE, "known_exogenous": True},
            "changes regressors that are said to be known",
        ),
    ],
)
def test_bad_regressors(model, options, message):
    with pytest.raises(tz.InputError, match=message):
        run({"var": model}, start="1999-11", **options)


def test_regressors_that_reach_no_model_are_reported():
    with pytest.warns(tz.BacktestWarning, match="reached no model"):
        run({"var": lambda data: VAR(data)}, start="1999-11", exogenous=OUTSIDE)


@pytest.mark.parametrize(
    ("index", "start", "span"),
    [
        (pd.bdate_range(end="2020-03-13", periods=120), "2020-03-10", "2020-03-10 to 2020-03-12"),
        (pd.RangeIndex(1900, 2020), 2016, "2016 to 2018"),
        (pd.RangeIndex(120), 116, "116 to 118"),
    ],
)
def test_any_calendar(index, start, span, tmp_path):
    data = YIELDS.set_axis(index)
    options = {"start": start, "window": 60, "cache": tmp_path}
    run({"walk": tz.RandomWalk, "var": VAR}, data, **options).save(tmp_path / "backtest.nc")
    result = Backtest.load(tmp_path / "backtest.nc")
    assert f"3 origins, {span}" in repr(result)
    actual = result.forecasts["actual"].sel(model="walk", horizon=1)
    np.testing.assert_array_equal(actual, data.iloc[-3:])
    assert result.select(end=start).forecasts.sizes["origin"] == 1
    tz.diagnostics.plot_relative_scores(result, "walk")
    plt.close("all")
