"""Every model on other calendars, with the numbers of its monthly example."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pymc.distributions.distribution import support_point

import termzoo as tz
from support.zoo import ARGUMENTS, YIELDS

ROWS = len(YIELDS) + 3
INDEXES = {
    "annual": pd.Index(range(1890, 1890 + ROWS)),
    "half-yearly": pd.date_range("1950", periods=ROWS, freq="6MS"),
    "weekly": pd.date_range("2019", periods=ROWS, freq="W-WED"),
    "business": pd.bdate_range("2019-03-01", periods=ROWS + 2).delete([35, 61]),
    "daily": pd.period_range("2019-03-01", periods=ROWS, freq="D"),
    "undated": pd.RangeIndex(ROWS),
}
LAST = {
    "annual": "2009",
    "half-yearly": "2009-07",
    "weekly": "2021-04-14",
    "business": "2019-08-19",
    "daily": "2019-06-28",
    "undated": "119",
}
CURVES = {"AffineModel", "ForwardRateVAR", "NoArbitrageVAR", "ShadowRateModel"}
NEED_DATES = {*CURVES, "DynamicNelsonSiegel", "EHPriorVAR", "RegimeSwitchingEH"}
QUICK = {"cores": 1, "progressbar": False, "random_seed": 1}
FAST = {
    ("AffineModel", "weekly"),
    ("BreakRegression", "business"),
    ("LittermanVAR", "undated"),
    ("NoArbitrageVAR", "annual"),
    ("RandomWalk", "daily"),
    ("RegimeSwitchingAR", "half-yearly"),
}


def moved(table, calendar):
    return table.set_axis(INDEXES[calendar][YIELDS.index.get_indexer(table.index)])


def build(name, calendar):
    tables = [moved(x, calendar) if hasattr(x, "index") else x for x in ARGUMENTS[name]]
    if name in CURVES:
        tables = [tables[0].drop(columns=3)]
    return getattr(tz, name)(*tables)


def cases():
    """Give each model one calendar in turn, besides the quick cases."""
    dated = list(INDEXES)[:-1]
    for i, name in enumerate(ARGUMENTS):
        calendar = dated[i % len(dated)] if name in NEED_DATES or i % 2 else "undated"
        if (name, calendar) not in FAST:
            yield pytest.param(name, calendar, marks=pytest.mark.slow)
    yield from sorted(FAST)


@pytest.mark.filterwarnings("ignore::termzoo.ModelWarning")
@pytest.mark.parametrize(("name", "calendar"), list(cases()))
def test_fit_forecast_save_and_plot(name, calendar, tmp_path):
    model = build(name, calendar)
    idata = model.fit(10, tune=10, chains=1, compute_convergence_checks=False, **QUICK)
    forecast, past = model.forecast(idata, 2), model.history.indexes["date"]
    whole = tz.data.checks.dated_numbers(pd.Series(1.0, INDEXES[calendar])).index
    assert list(forecast.indexes["date"]) == list(whole[whole > past[-1]][:2])
    assert past[-1] != whole[-4] or f" to {LAST[calendar]}" in repr(model)
    tz.save(idata, tmp_path / "fit.nc")
    loaded, draws = tz.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.forecast(draws, 2), forecast)
    assert tz.diagnostics.forecast_table(forecast).index[0][0] == forecast.indexes["date"][0]
    left, right = tz.diagnostics.plot_forecast(forecast).axes[0].get_xlim()
    assert calendar != "undated" or 70 < left < right < 130
    plt.close("all")


@pytest.mark.parametrize("name", sorted(NEED_DATES))
def test_a_model_that_prices_bonds_needs_dates(name):
    with pytest.raises(tz.InputError, match=r"not indexed by date|no dates|undated"):
        build(name, "undated")


def test_arrays_give_the_draws_of_the_dated_table():
    pair, trend = YIELDS[[3, 120]], np.arange(ROWS) ** 2.0
    forecasts = []
    for data, exogenous in (
        (pair.to_numpy(), pd.Series(trend, name="trend")),
        (moved(pair, "weekly"), pd.Series(trend, INDEXES["weekly"], name="trend")),
    ):
        model = tz.MinnesotaVAR(data, 1, "constant", tightness=1.0, exogenous=exogenous)
        idata = model.fit(10, tune=0, chains=1, compute_convergence_checks=False, **QUICK)
        forecasts.append(model.forecast(idata, 3, exogenous=exogenous)["predicted"])
    np.testing.assert_array_equal(*forecasts)
    assert forecasts[0]["date"].data.tolist() == [120, 121, 122]


def test_outliers_are_named_by_week():
    short, long = (moved(YIELDS[months], "weekly") for months in (3, 120))
    model = tz.LittermanVAR(short, long, outliers=["2020-03-20"])
    assert model.settings["outliers"] == ["2020-03-18"]
    with pytest.raises(tz.InputError, match=r"holds 2020-03\. Name single periods from 2019-01-30"):
        tz.LittermanVAR(short, long, outliers=["2020-03"])


@pytest.mark.parametrize(("per_year", "freq"), [(1, "YE"), (52, "W"), (252, "B")])
def test_bonds_are_priced_by_the_period_of_the_data(per_year, freq):
    def pricing(index):
        graph = tz.AffineModel(YIELDS.drop(columns=3).set_axis(index)).pymc
        roots = 1 + support_point(graph["lambda_q"]).eval(mode="FAST_COMPILE")  # the prior's centre
        return graph["periods"].get_value(), roots

    periods, roots = pricing(pd.date_range("1900", periods=len(YIELDS), freq=freq))
    months, monthly = pricing(YIELDS.index)
    np.testing.assert_array_equal(12 * periods, per_year * months)
    np.testing.assert_allclose(roots**per_year, monthly**12)
