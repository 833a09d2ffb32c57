import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.diagnostic import het_arch

import termzoo as tz
from termzoo._cli import main
from termzoo.diagnostics.hypotheses import _expectations, _expectations_grid
from termzoo.ops.expectations import deviation, horizon_weights
from termzoo.ops.linalg import is_stable
from termzoo.ops.var import analytic_bias, residuals

ZEROS = tz.data.load("mcculloch_kwon").loc["1952":"1978"]
FEW = {"bias_replications": 500, "inner_replications": 96, "progressbar": False}


def run(m=1, n=12, **options):
    return tz.eh_test(ZEROS[m], ZEROS[n], (m, n), **FEW | options)


@pytest.mark.parametrize(
    ("pair", "lags", "lm", "wald"),
    [
        ((1, 2), 1, 31.02, 89.74),
        ((1, 3), 1, 31.04, 68.02),
        ((1, 12), 1, 8.92, 10.96),
        ((3, 12), 1, 6.11, 10.83),
        ((12, 24), 3, 17.09, 15.82),
        ((1, 120), 1, 3.20, 2.64),
    ],
)
def test_independently_reproduced_statistics(research_data, pair, lags, lm, wald):
    yields = tz.data.read(research_data / "mcculloch_kwon_monthly.csv").loc["1952":"1978"]
    result = tz.eh_test(yields[pair[0]], yields[pair[1]], pair, lags, False, 0)
    assert (result.lm, result.dm, result.wald) == pytest.approx((lm, lm, wald), rel=0.01)
    assert result.summary()["bootstrap"].isna().all()


@pytest.mark.parametrize("scheme", ["wild", "iid"])
def test_the_bootstrap_is_seeded_and_near_chi_squared(scheme):
    result = run(scheme=scheme, lags=1)
    pd.testing.assert_frame_equal(result.bootstrap, run(scheme=scheme, lags=1).bootstrap)
    assert result.bootstrap["lm"].mean() == pytest.approx(2, abs=0.5)
    assert (
        result.summary().loc["lm", "bootstrap"]
        == (result.bootstrap["lm"] >= result.lm).mean()
        < 0.05
    )
    gap = deviation(result.restricted_slopes.to_numpy().copy(), horizon_weights(1, 12))[0]
    np.testing.assert_allclose(gap, 0, atol=1e-7)


def test_each_replication_chooses_its_lags():
    result = run(lags="aic", replications=30, bias_correction="analytic")
    series = np.column_stack([ZEROS[1].diff(), ZEROS[12] - ZEROS[1]])[1:]
    assert result.lags == sm.tsa.VAR(series - series.mean(0)).select_order(16, trend="n").aic
    assert result.bootstrap["lags"].nunique() > 1


def test_the_bias_is_shrunk_to_keep_the_var_stable():
    noise = np.random.default_rng(5).normal(size=(2, 60)).cumsum(axis=1)
    short = pd.Series(noise[0], ZEROS.index[:60])
    long = short + noise[1] + 0.4 * np.arange(60)
    result = tz.eh_test(short, long, (1, 2), 1, "analytic", 0)
    assert is_stable(result.slopes.to_numpy().copy())
    plain = tz.eh_test(short, long, (1, 2), 1, "none", 0).slopes.to_numpy().copy()
    bias = analytic_bias(plain, residuals(result._rows, plain))
    shares = np.cumprod(1 - 0.001 * np.arange(1, result.stationarity_steps + 1))
    np.testing.assert_allclose(result.slopes, plain - shares[-1] * bias)  # every step shrinks it
    assert not is_stable(plain - shares[-2] * bias)


def test_failures_are_outcomes(monkeypatch):
    solve, calls = _expectations.restricted_slopes, iter(range(100))
    monkeypatch.setattr(
        _expectations,
        "restricted_slopes",
        lambda *x: solve(*x) * (np.nan if next(calls) % 3 == 1 else 1),
    )
    result = run(replications=9)
    assert (result.outcome, result.failures) == ("ok", 3)
    result = run(replications=9)
    assert result.outcome == "not converged"
    assert result.summary().count().tolist() == [1, 1, 0]
    monkeypatch.undo()
    noise = np.random.default_rng(1).normal(size=(2, len(ZEROS)))
    spread = pd.Series(1.02 ** np.arange(len(ZEROS)) + noise[0] / 10, ZEROS.index)
    short = (2 * spread.shift(fill_value=0) + noise[1]).cumsum()
    result = tz.eh_test(short, short + spread, (1, 2), 1, **FEW)
    assert result.outcome == "unstable"
    assert np.isnan([result.lm, result.dm]).all()
    assert result.residual_tests()["statistic"].count() == 2


def test_residual_tests_reduce_to_the_univariate_ones():
    y = ZEROS[1].diff().dropna().to_numpy()
    x = sm.add_constant(y[:-1])
    shocks = sm.OLS(y[1:], x).fit().resid
    assert tz.diagnostics.arch_test(shocks, 2).statistic == pytest.approx(
        het_arch(shocks, 2, result_object=True).lm
    )
    wider = np.column_stack([x, np.r_[0, shocks[:-1]]])
    influence = np.linalg.pinv(wider)[-1]
    expected = (influence @ y[1:]) ** 2 / (influence**2 @ shocks**2)
    assert tz.diagnostics.autocorrelation_test(shocks, x).statistic == pytest.approx(expected)


def test_residual_tests_have_their_size_in_a_system():
    samples = np.random.default_rng(1).normal(size=(1000, 300, 2)) @ [[1, 0.8], [0, 0.6]]
    ones = np.ones(300)
    for test in (
        tz.diagnostics.arch_test,
        lambda u: tz.diagnostics.autocorrelation_test(u - u.mean(0), ones),
    ):
        assert np.mean([test(u).p_value < 0.05 for u in samples]) == pytest.approx(0.05, abs=0.02)


def test_campbell_shiller_slopes_are_one_under_the_hypothesis():
    shocks = np.random.default_rng(1).normal(size=6000)
    short = pd.Series(
        sm.tsa.ArmaProcess([1, -0.7]).generate_sample(6000, distrvs=lambda size: shocks)
    )
    short.index = pd.date_range("1700-01-31", periods=6000, freq="ME")
    rate = {n: short * np.mean(0.7 ** np.arange(n)) for n in (2, 4, 6)}
    table = tz.diagnostics.campbell_shiller(rate[2], rate[6], (2, 6), aged=rate[4])
    assert (abs(table["slope"] - 1) < 3 * table["slope_se"]).all()
    assert (table["slope_se"] < 0.1).all()


def test_the_command_resumes_and_does_not_depend_on_cores(tmp_path, monkeypatch, capsys):
    ZEROS[[1, 3, 5, 12]].to_csv(tmp_path / "zeros.csv")
    command = ["test-eh", str(tmp_path / "zeros.csv"), "--replications", "19"]
    command += ["--bias-correction", "analytic", "--overwrite", "--output", str(tmp_path)]
    assert main([*command, "--cores", "2"]) == 0
    table = pd.read_csv(tmp_path / "eh_test.csv", index_col=["short", "long"])
    assert set(table.index) == {(1, 3), (1, 5), (1, 12), (3, 12)}
    assert f"{table.loc[(3, 12), 'wald']:.2f}" in capsys.readouterr().out
    alone = run(3, 12, bias_correction="analytic", replications=19, random_seed=[1, 3, 12])
    assert table.loc[(3, 12), "wald_bootstrap"] == pytest.approx(
        alone.summary().loc["wald", "bootstrap"], rel=1e-5
    )
    ran, test = [], _expectations_grid._test
    monkeypatch.setattr(_expectations_grid, "_test", lambda job: ran.append(job) or test(job))
    next((tmp_path / "cache").rglob("*.npz")).unlink()
    assert (main([*command, "--cores", "1"]), len(ran)) == (0, 1)
    assert (main([*command, "--cores", "1", "--seed", "2"]), len(ran)) == (0, 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"m": 5}, "multiple of the short"),
        ({"bias_correction": "yes"}, "bias_correction is 'yes'"),
        ({"scheme": "block"}, "scheme is 'block'"),
        ({"replications": -1}, "replications is -1"),
        ({"max_lags": 200}, "fewer lags"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(tz.InputError, match=message):
        run(**options)
