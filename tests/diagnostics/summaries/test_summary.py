"""A fit in words and a small table."""

import numpy as np
import pytest
import xarray as xr

import termzoo as tz
from support import zoo
from support.displays import shown
from support.toy import SERIES, Level
from termzoo.diagnostics.contract._check import short_fit

pytestmark = pytest.mark.filterwarnings("error")


def independent(**more):
    draws = np.random.default_rng(0).normal(size=(4, 1000))
    variables = {name: (("chain", "draw"), x) for name, x in ({"a": draws} | more).items()}
    return xr.DataTree.from_dict({"posterior": xr.Dataset(variables)})


def words(summary):
    return " ".join(str(summary).split())


def test_it_names_the_model_the_sample_and_what_is_left_out():
    _, idata = zoo.fitted("MinnesotaVAR")
    summary = tz.summary(idata)
    for said in (
        "Fit of MinnesotaVAR",
        "1990-01 to 1999-12",
        "80 draws, from 2 chains",
        "coefficients (154 numbers)",
        "draws=2000",
    ):
        assert said in words(summary)
        assert said in shown(summary)[0]
    assert not summary.converged
    draws = idata.posterior["tightness"].to_numpy()
    assert np.allclose(
        summary.table.loc["tightness"], [draws.mean(), *np.quantile(draws, [0.05, 0.95])]
    )
    assert max(map(len, str(summary).splitlines())) <= 88


def test_var_names_take_blocks_and_single_numbers():
    _, idata = zoo.fitted("MinnesotaVAR")
    table = tz.summary(idata, ["covariance[3, 120]", "log_volatility"]).table
    assert (len(table), table.index[-1]) == (117, "log_volatility[1999-12]")
    assert table.iloc[0, 0] == pytest.approx(
        idata.posterior["covariance"][..., 0, -1].mean().item()
    )
    assert "first 60 of 154 rows" in shown(tz.summary(idata, "coefficients"))[0]


def test_a_model_with_only_a_block_shows_its_diagonal():
    summary = tz.summary(zoo.fitted("RandomWalk")[1])
    assert summary.table.index[:2].tolist() == ["covariance[3, 3]", "covariance[12, 12]"]
    assert "the rest of covariance (42 numbers)" in words(summary)


def test_a_loaded_fit_reads_the_same_and_text_is_escaped(tmp_path):
    idata = short_fit(Level(SERIES.set_axis(["<b>", "c"], axis=1)))
    tz.save(idata, tmp_path / "fit.nc")
    loaded = tz.load(tmp_path / "fit.nc")
    assert str(tz.summary(loaded)) == str(tz.summary(loaded[1])) == str(tz.summary(idata))
    assert "mean[<b>]" in shown(tz.summary(idata))[1]


def test_good_draws_are_trusted_but_not_a_slice_of_them():
    idata = independent()
    assert tz.summary(idata).converged
    assert "can be trusted" in words(tz.summary(idata))
    assert "halves" in words(tz.summary(idata.isel(chain=[0])))
    assert not tz.summary(idata.isel(draw=slice(20))).converged
    assert "too few draws" in words(tz.summary(idata.isel(draw=[0])))


def test_each_fault_is_named_even_outside_the_table():
    apart = np.random.default_rng(1).normal(size=(4, 1000)) + np.arange(4)[:, None]
    diverged = independent()
    diverged["sample_stats"] = xr.Dataset({"diverging": (("chain", "draw"), apart > 5)})
    for idata, said in (
        (independent(b=apart), "disagree about b"),
        (independent(b=np.ones((4, 1000))), "never moved: b"),
        (diverged, "target_accept=0.99"),
    ):
        summary = tz.summary(idata, "a")
        assert not summary.converged
        assert said in words(summary)


@pytest.mark.parametrize("var_names", ["b", ["a[1]"], [], 3])
def test_unknown_names_are_refused(var_names):
    with pytest.raises(tz.InputError, match="any of a"):
        tz.summary(independent(), var_names)


def test_a_model_is_not_a_fit():
    with pytest.raises(tz.InputError, match="result of fit"):
        tz.summary(Level(SERIES))
