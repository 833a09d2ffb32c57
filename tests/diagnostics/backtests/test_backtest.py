import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from distributed import LocalCluster
from scipy import stats

import termzoo as tz
from support.curves import assert_same_posterior, quick_fit, short_sample
from termzoo.models.core import refit
from termzoo.models.running import dask_executor

YIELDS = short_sample()
WALKS = {"walk": tz.RandomWalk, "recent": lambda data: tz.RandomWalk(data.iloc[-24:])}


def run(models=WALKS, data=YIELDS, **options):
    defaults = {
        "start": "1999-06",
        "horizon": 3,
        "draws": 40,
        "tune": 30,
        "cores": 1,
        "cache": None,
    }
    return tz.backtest(models, data, progressbar=False, **defaults | options)


@pytest.fixture(scope="module")
def walks():
    return run(start="1997-01", draws=400)


@pytest.mark.parametrize(
    "factory",
    [
        tz.RandomWalk,
        tz.MinnesotaVAR,
        tz.NoArbitrageVAR,
        partial(tz.NoArbitrageVAR, dynamics="random_walk_level"),
        partial(tz.NoArbitrageVAR, dynamics="shifting_endpoint"),
        tz.AffineModel,
        lambda data: tz.RegimeSwitchingAR(data[3]),
        lambda data: tz.RegimeSwitchingEH(tz.data.discount_to_yield(data[3]), data[120]),
        lambda data: tz.EHPriorVAR(data[3], data[120], outliers=2),
        lambda data: tz.LittermanVAR(data[3], data[120]),
        lambda data: tz.BreakRegression(data[3], data[[12, 120]], lag=3),
        lambda data: tz.FactorPricing(data[[12, 24]], data[[3, 120]]),
        lambda data: tz.TVPVAR(data[[3, 24, 120]]),
    ],
    ids=str.split(
        "walk minnesota var level endpoint affine regimes regimes-eh eh litterman breaks pricing tvp"
    ),
)
def test_later_data_cannot_reach_a_forecast(factory):
    altered = YIELDS.copy()
    altered.loc["1999-11":] += np.array([[1.0], [-2.0]])
    first = run({"model": factory}, start="1999-10", end="1999-10").forecasts
    second = run({"model": factory}, altered, start="1999-09").forecasts.sel(origin=["1999-10-29"])
    xr.testing.assert_equal(first[["mean", "sd", "quantiles"]], second[["mean", "sd", "quantiles"]])
    assert not first["log_score"].equals(second["log_score"])
    assert first["mean"].notnull().all()


def test_a_reused_sampler_reads_the_new_sample():
    rng = np.random.default_rng(1)
    refit(tz.NoArbitrageVAR(tz.data.load("us_yields").loc[:"1985"]), 10, 10, 1, rng)
    names = ["tightness", "factor_chol", "lambda_q", "volatility_variance"]
    again = refit(tz.NoArbitrageVAR(YIELDS), 800, 200, 1, rng).posterior.to_dataset()[names]
    fresh = quick_fit(tz.NoArbitrageVAR(YIELDS), 800, tune=200).posterior.to_dataset()[names]
    assert_same_posterior(again, fresh.drop_vars(["factor", "factor_pair"]))


def test_scores_of_the_random_walk(walks):
    changes = (YIELDS.shift(-2) - YIELDS).loc["1997":].dropna()
    for name, expected in (
        ("rmsfe", (changes**2).mean() ** 0.5),
        ("mae", changes.abs().mean()),
        ("bias", -changes.mean()),
    ):
        np.testing.assert_allclose(walks.score(name).loc["walk", 2], expected)
    assert walks.log_determinant().loc["walk", 2] == pytest.approx(
        np.linalg.slogdet(changes.T @ changes / len(changes))[1]
    )
    assert walks.score("hit_rate").isna().all(axis=None)
    sds = (2 * (YIELDS.diff() ** 2).expanding().mean()).loc[changes.index] ** 0.5
    np.testing.assert_allclose(
        walks.score("log_score").loc["walk", 2],
        stats.norm.logpdf(changes, 0, sds).mean(0),
        atol=0.01,
    )
    np.testing.assert_allclose(
        walks.score("coverage", probability=0.5).loc["walk", 2],
        (changes.abs() < 0.674 * sds).mean(),
        atol=0.06,
    )
    np.testing.assert_allclose(walks.score("rmsfe", "walk"), 1)
    assert "35 origins, 1997-01 to 1999-11" in repr(walks)


def test_hit_rate_counts_directions(walks):
    dataset = walks._dataset.assign(mean=walks.forecasts["last"] + 0.01)
    rises = (YIELDS.diff().shift(-1).loc["1997":].dropna() > 0).mean()
    np.testing.assert_allclose(tz.Backtest(dataset).score("hit_rate").loc["walk", 1], rises)


def test_tests_by_cell(walks):
    scores = walks.forecasts["log_score"].sel(horizon=2, series=12)
    ours, base = scores.sel(model="recent"), scores.sel(model="walk")
    table = walks.test("log_score", "walk", alternative="better").loc["recent", 2]
    assert tuple(table.xs(12, level=1)) == pytest.approx(
        tz.diagnostics.amisano_giacomini(ours, base, 2, "better")
    )
    conditional = walks.test("log_score", "walk", conditional=True).loc["recent", 2]
    assert conditional["p_value", 12] == pytest.approx(
        tz.diagnostics.giacomini_white(-ours, -base, 2).p_value
    )


def test_a_pool_is_the_mixture_under_past_weights(walks):
    weights, pool = walks.pool_weights(), walks.pool().forecasts.sel(model="pool")
    np.testing.assert_allclose(weights.sel(horizon=3)[:3], 0.5)
    assert (weights.sel(horizon=3)[3] != 0.5).all()
    early = walks.select(end="1998-06").pool_weights()
    xr.testing.assert_allclose(early, weights.sel(origin=early.origin))
    mixture = np.log((np.exp(walks.forecasts["log_score"]) * weights).sum("model", min_count=1))
    xr.testing.assert_allclose(pool["log_score"].drop_vars("model"), mixture)
    crps = walks.pool().score("crps").groupby("model").mean()
    assert (crps.loc["pool"] < 1.01 * crps.iloc[1:].max()).all()
    assert (crps.loc["pool"] > 0.95 * crps.iloc[1:].min()).all()


def test_files_and_plots(walks, tmp_path):
    walks.pool().save(tmp_path / "backtest.nc")
    loaded = tz.Backtest.load(tmp_path / "backtest.nc")
    pd.testing.assert_frame_equal(loaded.summary("walk"), walks.pool().summary("walk"))
    assert loaded.failures.empty
    line = tz.diagnostics.plot_relative_scores(loaded, "walk", "log_score").axes[0].lines[1]
    assert line.get_ydata()[-1] == pytest.approx(
        walks.score("log_score", "walk").loc[("recent", 1), 3]
    )
    assert len(tz.diagnostics.plot_calibration(loaded, horizons=[1]).axes) == 2


def test_a_rolling_window_forgets():
    rolling = run({"recent": tz.RandomWalk}, window=24).forecasts
    xr.testing.assert_equal(rolling, run().select(["recent"]).forecasts)


def test_a_failed_origin_is_reported():
    def fragile(data):
        return tz.RandomWalk(data.iloc[:3] if data.index[-1].month == 8 else data)

    with pytest.warns(tz.BacktestWarning, match="1 of 12 fits failed.*fragile at 1999-08.*3 rows"):
        result = run({"walk": tz.RandomWalk, "fragile": fragile})
    assert list(result.failures.index) == [("fragile", pd.Timestamp("1999-08-31"))]
    assert list(result.summary().origins.xs(1, level=1)) == [6, 5]
    np.testing.assert_allclose(result.score("rmsfe", "walk"), 1)
    assert result.convergence.r_hat.isna().sum() == 1
    assert result.pool().forecasts["mean"].sel(model="pool").notnull().all()


def test_only_identical_work_is_reused(tmp_path):
    settings = {"weight": 1.0}

    def variant(data):
        model = tz.MinnesotaVAR(data)
        with model.pymc as graph:
            pm.Potential("belief", -pm.Data("weight", settings["weight"]) * graph["tightness"])
        return model

    def reused(models=WALKS, data=YIELDS, **options):
        return run(
            models, data, **{"start": "1999-10", "cache": tmp_path} | options
        )._dataset.attrs["reused"]

    assert [reused(), reused(), reused(start="1999-09")] == [0, 4, 4]
    assert [reused(random_seed=1), reused(draws=41), reused(horizon=2), reused(window=50)] == [
        0
    ] * 4
    assert reused(data=YIELDS.where(YIELDS.iloc[-1, 0] != YIELDS, 9.0)) == 0
    assert reused({"walk": lambda data: tz.RandomWalk(data.iloc[-25:])}) == 0
    assert [reused({"m": variant}), reused({"m": variant})] == [0, 2]
    settings["weight"] = 2.0
    assert reused({"m": variant}) == 0
    for path in tmp_path.rglob("*.npz"):
        path.write_bytes(path.read_bytes()[:100])
    assert [reused(), reused()] == [0, 4]


@pytest.mark.slow
def test_a_killed_run_resumes(tmp_path):
    options = {
        "start": "1995-01",
        "horizon": 3,
        "draws": 40,
        "tune": 30,
        "cores": 2,
        "cache": str(tmp_path),
    }
    yields = "tz.data.load('us_yields').loc['1990':'1999']"
    code = f"import termzoo as tz; tz.backtest({{'walk': tz.RandomWalk}}, {yields}, **{options})"
    with subprocess.Popen(
        [sys.executable, "-c", code], start_new_session=True, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and len(list(tmp_path.rglob("[!.]*.npz"))) < 5:
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGKILL)
    resumed = run({"walk": tz.RandomWalk}, **options)
    assert 5 <= resumed._dataset.attrs["reused"] < 59
    xr.testing.assert_equal(
        resumed.forecasts, run({"walk": tz.RandomWalk}, start="1995-01").forecasts
    )


@pytest.mark.slow
def test_results_do_not_depend_on_the_executor_even_if_a_worker_dies(tmp_path):
    models, options = {"walk": tz.RandomWalk, "var": tz.NoArbitrageVAR}, {"start": "1999-01"}
    expected = run(models, **options).forecasts
    xr.testing.assert_equal(run(models, cores=2, **options).forecasts, expected)
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**settings, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        victim, done_at_kill, over = next(iter(cluster.workers.values())).pid, [], threading.Event()

        def kill():
            while not over.wait(0.02) and not done_at_kill:
                if (done := len(list(tmp_path.rglob("*.npz")))) >= 3:
                    os.kill(victim, signal.SIGKILL)
                    done_at_kill.append(done)

        threading.Thread(target=kill).start()
        try:
            with dask_executor(cluster.scheduler_address) as executor:
                result = run(models, executor=executor, cache=tmp_path, **options)
        finally:
            over.set()
    assert done_at_kill[0] < 20
    xr.testing.assert_equal(result.forecasts, expected)


def test_a_lost_local_worker_is_reported():
    def fatal(data):
        return os._exit(1) if data.index[-1].month == 9 else tz.RandomWalk(data)

    with (
        ProcessPoolExecutor(1) as executor,
        pytest.warns(tz.BacktestWarning, match="worker was lost"),
    ):
        assert len(run({"fatal": fatal}, executor=executor).failures) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": [tz.RandomWalk]}, "must map names"),
        ({"models": {"walk": 3}}, "not a named function"),
        ({"models": {"walk": lambda data: data}}, "Make it return a model"),
        ({"models": {"walk": lambda data: tz.RandomWalk(YIELDS)}}, "not at the origin"),
        (
            {"models": {"walk": lambda data: tz.RandomWalk(data - data.mean())}},
            "later rows would change",
        ),
        ({"start": "2005"}, "no origin from 2005"),
        ({"start": "soon"}, "start is 'soon'"),
        ({"window": 500}, "fewer than the window"),
        ({"horizon": [0]}, "horizon is 0"),
        ({"data": YIELDS.drop(YIELDS.index[5])}, "gap between"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(tz.InputError, match=message):
        run(**{"start": "1999-11"} | options)
