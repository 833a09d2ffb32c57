import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import termzoo as tz
from support.curves import quick_fit, short_sample
from termzoo._report import Report
from termzoo.models.breaks import _assets

FIXTURES = Path(__file__).parents[2] / "fixtures"
YIELDS = short_sample()[[3, 120]]


@pytest.fixture
def terminal():
    """A run in the background inherits an ignored Ctrl-C."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def interrupt_at(count):
    seen = []

    def callback(trace, draw):
        seen.append(draw)
        if len(seen) == count:
            os.kill(os.getpid(), signal.SIGINT)

    return callback


@pytest.mark.parametrize("cores", [1, 2])
def test_ctrl_c_keeps_the_draws_so_far(terminal, cores, tmp_path):
    model, options = tz.RandomWalk(YIELDS), {"tune": 10, "chains": 2, "cores": cores}
    with pytest.warns(tz.ConvergenceWarning, match="interrupted. Kept"):
        idata = quick_fit(model, 5000, callback=interrupt_at(200), **options)
    kept = idata.posterior["covariance"]
    assert 50 < kept.sizes["draw"] < 200
    whole = quick_fit(model, 200, **options).posterior["covariance"]
    assert any(np.array_equal(kept[0], chain[: kept.sizes["draw"]]) for chain in whole)
    tz.save(idata, tmp_path / "fit.nc")
    assert model.forecast(tz.load(tmp_path / "fit.nc")[1]).sizes["draw"] == kept.sizes["draw"]
    with pytest.raises(KeyboardInterrupt):
        quick_fit(model, callback=interrupt_at(2), **options)


def test_ctrl_c_keeps_the_assets_so_far(terminal, monkeypatch):
    fit, changes = _assets._fit_asset, short_sample().diff()[1:]
    monkeypatch.setattr(
        _assets,
        "_fit_asset",
        lambda job: signal.raise_signal(signal.SIGINT) if job.position == 3 else fit(job),
    )
    model = tz.FactorPricing(changes[[12, 24, 36, 60]], changes[[3, 120]])
    with pytest.warns(tz.ConvergenceWarning, match="no draws: 60"):
        idata = quick_fit(model, 10, tune=5)
    assert idata.posterior["coefficients"].notnull().all(
        ("chain", "draw", "date", "coefficient")
    ).data.tolist() == [1, 1, 1, 0]


KILLED = """
import os, resource, signal, sys, termzoo as tz
idata = tz.load(sys.argv[1])[1]
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[2]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
tz.save(idata, sys.argv[1])
"""


@pytest.mark.parametrize("action", ["SIG_DFL", "SIG_IGN"], ids=["killed", "full"])
def test_a_save_that_stops_half_way_leaves_the_old_file(tmp_path, action):
    before, path = (FIXTURES / "format-1" / "RandomWalk.nc").read_bytes(), tmp_path / "fit.nc"
    path.write_bytes(before)
    result = subprocess.run(
        [sys.executable, "-c", KILLED, path, action], capture_output=True, text=True, check=False
    )
    assert result.returncode == -signal.SIGXFSZ or "Any older file is intact" in result.stderr
    assert path.read_bytes() == before


@pytest.mark.filterwarnings("ignore:Glyph")
@settings(max_examples=8)
@given(
    st.lists(
        st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]), min_size=1),
        min_size=2,
        max_size=2,
        unique=True,
    ),
    st.floats(1e-4, 1e4),
)
def test_any_names_and_units_survive(tmp_path_factory, names, scale):
    folder, names = (
        tmp_path_factory.mktemp("names"),
        [f"$a_{{{names[0]}$/[b]", f"=利率{names[1]}\\"],
    )
    model = tz.RandomWalk(scale * YIELDS.set_axis(names, axis=1))
    idata = quick_fit(model, 10, tune=0)
    tz.save(idata, folder / "fit.nc")
    loaded, again = tz.load(folder / "fit.nc")
    xr.testing.assert_equal(again, idata)
    forecast = loaded.forecast(again, 2)
    assert list(forecast.indexes["series"]) == names
    Report(folder).figure("fan.png", tz.diagnostics.plot_forecast(forecast))


def test_names_are_shown_as_they_are(tmp_path, capsys):
    Report(tmp_path).table("[title]", pd.DataFrame({"[bold]利率[/]": [1.0]}, [":smile: $x$"]))
    shown = capsys.readouterr().out
    assert all(name in shown for name in ("[title]", "[bold]利率[/]", ":smile: $x$"))


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*/*.nc")), ids=lambda path: path.stem)
def test_the_first_files_of_the_format_open_whole(path):
    expected = json.loads(path.with_name("expected.json").read_text())[path.stem]
    if path.stem == "Backtest":
        assert float(tz.Backtest.load(path).forecasts["mean"].sum()) == pytest.approx(expected)
        return
    model, idata = tz.load(path)
    assert type(model).__name__ == path.stem
    assert {rv.name for rv in model.pymc.free_RVs} <= set(idata.posterior)
    assert float(idata.posterior.to_dataset().sum().to_dataarray().sum()) == pytest.approx(expected)
    assert np.isfinite(model.forecast(idata, 1)["predicted"]).all()
