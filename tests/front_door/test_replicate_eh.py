"""The two replications on the expectations hypothesis, and the readings that explain their gaps."""

import functools
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from termzoo._cli import main
from termzoo._replicate import _eh_corrections, _eh_readings, eh_prior, eh_test
from termzoo._replicate._options import published


@pytest.fixture
def rates(research_data):
    return tz.data.read(research_data / "us_rates_monthly.csv")[["CD1M", "GS10"]]


def test_identity_blocks_and_a_shorter_sample_give_the_printed_steps_and_statistics(research_data):
    yields = tz.data.read(research_data / "mcculloch_kwon_monthly.csv").loc["1952":"1978"]
    paper = eh_test._printed("sic", "1952-1978", yields).loc[[(2, 48), (3, 24), (9, 36), (12, 48)]]
    table = _eh_corrections.by_pair(yields, paper, 5000, 1).sort_index()
    theirs = table.loc["1978-11", _eh_corrections.IDENTITY]
    assert (abs(theirs["stationarity_steps"] - theirs["paper_stationarity_steps"]) <= 1).all()
    np.testing.assert_allclose(
        theirs[["wald", "lm"]], theirs[["paper_wald", "paper_lm"]], rtol=0.03
    )
    ours = table.loc["1978-12", _eh_corrections.DESCRIBED]
    assert (ours["stationarity_steps"] == 0).all()
    test = tz.eh_test(yields[9], yields[36], (9, 36), 3, replications=0, bias_replications=5000)
    assert ours.loc[(9, 36, 3), ["wald", "lm"]].tolist() == pytest.approx(
        [test.wald, test.lm], rel=0.03
    )


@pytest.mark.parametrize(("column", "tightness"), [("unrestricted", np.inf), ("restricted", 0.0)])
def test_the_five_dummies_give_table_2(rates, column, tightness):
    his = _eh_readings.Window(rates.loc[_eh_readings.TABLE2_MONTHS], dummies=True, discounted=True)
    printed = published("eh_prior_table2", ["equation", "regressor"])[column]
    mean = np.roll(his.expectations(tightness), -1, axis=0)  # the paper puts the constant last
    np.testing.assert_allclose(mean.T.ravel(), printed, atol=1.5e-4)


@pytest.mark.slow
def test_only_next_months_outcome_gives_the_printed_signs_for_the_spread(rates):
    gains = _eh_readings.gains(rates.loc["1983":"2006"], windows=[144])
    spread = gains["spread"].unstack("horizon").loc[:, 4:].droplevel("window")
    printed = np.sign(eh_prior._printed()["spread"].unstack().xs(144, level="window").loc[:, 4:])
    for reading, signs in np.sign(spread).groupby("reading"):
        agree = (signs.droplevel("reading") * printed).to_numpy().mean()
        assert agree > 0.8 if _eh_readings.NEXT_MONTH in reading else agree < -0.8, reading


def test_the_readings_forecast_with_the_models_own_posterior_mean():
    rates = tz.data.load("us_rates").loc["1990":"1999", ["TB3MS", "GS10"]]
    model = tz.EHPriorVAR(rates["TB3MS"], rates["GS10"])
    np.testing.assert_allclose(
        _eh_readings.Window(rates).expectations(), model.posterior_moments()["mean"], atol=1e-8
    )


def test_the_bootstrap_runs_on_the_scheduler_and_resumes(tmp_path, monkeypatch):
    jobs = []

    class Counting(ThreadPoolExecutor):
        def submit(self, *arguments):
            jobs.append(arguments)
            return super().submit(*arguments)

    @contextmanager
    def cluster(address):
        assert address == "ours"
        with Counting(1) as executor:
            yield executor

    printed, grid = eh_test._printed, tz.diagnostics.eh_test_grid
    monkeypatch.delenv("TERMZOO_DATA", raising=False)
    monkeypatch.setattr("termzoo.models.running.dask_executor", cluster)
    monkeypatch.setattr(eh_test, "_printed", lambda *x: printed(*x).loc[[(12, 36)]])
    quick = functools.partial(grid, replications=9, bias_replications=96)
    monkeypatch.setattr(tz.diagnostics, "eh_test_grid", quick)
    command = ["replicate", "eh-test", "--draws", "96", "--scheduler", "ours", "--overwrite"]
    command += ["--output", str(tmp_path)]
    assert (main(command), len(jobs)) == (0, 4)
    first = pd.read_csv(tmp_path / "tables.csv")
    assert (main(command), len(jobs)) == (0, 4)
    pd.testing.assert_frame_equal(first, pd.read_csv(tmp_path / "tables.csv"))
    assert {path.name for path in tmp_path.glob("*.*")} == {*eh_test.FILES, "run.csv"}
