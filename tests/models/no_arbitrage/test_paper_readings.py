"""The replication's demonstrations of why the paper's Tables 2 and 5 differ from ours."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

import termzoo as tz
from support.curves import short_sample
from termzoo._replicate import _no_arbitrage_exact as exact
from termzoo._replicate import _no_arbitrage_forecasts as forecasts
from termzoo._replicate._no_arbitrage_likelihood import climb
from termzoo._report import Report


@pytest.fixture(scope="module")
def fama_bliss(research_data):
    yields = tz.data.read(research_data / "fama_bliss_unsmoothed_monthly.csv")
    return yields.loc["1985":"2007", [3, 12, 24, 36, 60, 84, 120]]


@pytest.mark.parametrize(
    ("start", "expected"),
    [("stationary", [0.762, 1599.83, 1441.94]), ("sample mean", [1.063, 1503.50, 1383.32])],
)
def test_climbs_agree_with_an_independent_filter(fama_bliss, start, expected):
    """The figures are from statsmodels' filter, on loadings from the paper's recursion."""
    found = climb(fama_bliss, start)[["factor_chol[1,1]", "log likelihood", "at the paper's point"]]
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_a_zero_first_lag_gives_the_papers_affine_scores(fama_bliss):
    readings = {
        label: exact.scores(fama_bliss, forecasts.START, forecasts.HORIZONS, exact.READINGS[label])
        for label in ("principal components", exact.CLOSEST)
    }
    walk = forecasts._paper("3", "RW") / 100
    gaps = forecasts.affine_readings(readings, walk)["log score gap"]
    assert gaps["principal components"] > 0.3
    assert gaps[exact.CLOSEST] < 0.03


def test_plug_in_forecasts_of_three_yields_are_those_of_their_var():
    yields = short_sample()[[3, 24, 120]]
    scores = exact.scores(yields, "1999-11", [1], exact.Reading())
    past = yields.to_numpy()[:-1]
    fit = VAR(past).fit(1)
    error = yields.to_numpy()[-1] - fit.forecast(past[-1:], 1)[0]
    variance = np.diag(fit.sigma_u_mle)
    np.testing.assert_allclose(scores.rmsfe.loc[1], np.abs(error))
    np.testing.assert_allclose(
        scores.log_score.loc[1], -0.5 * (np.log(2 * np.pi * variance) + error**2 / variance)
    )


def test_the_zero_mean_reading_changes_only_the_factors_mean():
    ours, zero = (kind(short_sample()).pymc for kind in (tz.NoArbitrageVAR, forecasts.ZeroMeanVAR))
    changed = [
        data.name
        for data in ours.data_vars
        if not np.array_equal(data.get_value(), zero[data.name].get_value())
    ]
    assert changed == ["factor_mean"]
    assert not zero["factor_mean"].get_value().any()


@pytest.mark.slow
def test_the_forecasts_write_their_files_and_count_a_failure(tmp_path):
    yields = tz.data.load("us_yields").loc["1985":"1996-01"]
    options = {"horizon": forecasts.HORIZONS, "cores": 1, "cache": None, "progressbar": False}
    walk = tz.backtest({"RW": tz.RandomWalk}, yields, start=forecasts.START, **options)
    names = list(forecasts.rivals(yields))  # the random walk stands in for each of them
    copies = walk._dataset.isel(model=[0] * len(names)).assign_coords(model=names)
    copies["error"].loc["BVAR-CSV"][0] = "It failed."
    result = type(walk)(copies)
    forecasts.show(Report(tmp_path), result, yields)
    assert {path.name for path in tmp_path.iterdir()} == set(forecasts.FILES) - {"backtest.nc"}
    flagged = pd.read_csv(tmp_path / "flagged.csv", index_col="model")["flagged"]
    assert flagged[flagged > 0].to_dict() == {"BVAR-CSV": 1}
