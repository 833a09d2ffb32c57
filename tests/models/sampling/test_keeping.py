"""Draws on disk, and draws that outlive an error."""

import errno
import tracemalloc

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from pymc.backends.zarr import ZarrTrace

import termzoo as tz
from support.toy import QUICK, SERIES, Level

SHORT = QUICK | {"draws": 50, "tune": 30, "compute_convergence_checks": False}


def fail(*arguments, **options):
    raise OSError(errno.ENOSPC, "No space left on device")


def stop_at(chain, index, error):
    def callback(trace, draw):
        if (draw.chain, draw.draw_idx) == (chain, index):
            raise error

    return callback


@pytest.fixture(scope="module")
def model():
    return Level(SERIES)


@pytest.fixture(scope="module")
def plain(model):
    return model.fit(**SHORT, discard_tuned_samples=False, log_likelihood=True)


@pytest.mark.parametrize("cores", [1, 2])
def test_a_store_holds_the_same_labelled_fit(model, plain, tmp_path, cores):
    options = {"discard_tuned_samples": False, "log_likelihood": True, "cores": cores}
    idata = model.fit(**SHORT | options, trace=ZarrTrace(tmp_path / "run", draws_per_chunk=7))
    tz.save(idata, tmp_path / "fit.nc")
    for found in (idata, tz.load(tmp_path / "run")[1], tz.load(tmp_path / "fit.nc")[1]):
        assert set(found.children) == set(plain.children)
        for name in plain.children:
            xr.testing.assert_equal(found[name].dataset, plain[name].dataset)
        xr.testing.assert_equal(model.forecast(found), model.forecast(plain))


@pytest.mark.slow
def test_a_run_on_disk_may_exceed_memory(tmp_path, monkeypatch):
    model = Level(SERIES)
    with model.pymc:
        pm.Deterministic("large", model.pymc["sd"] + np.arange(20_000.0))
    model.fit(**SHORT | {"draws": 10, "compute_convergence_checks": False})
    for module in ("running._memory", "convergence._elements"):
        monkeypatch.setattr(f"termzoo.models.{module}.available_bytes", lambda: 2e8)
    with pytest.raises(tz.InputError, match="ZarrTrace"):
        model.fit(**QUICK)
    tracemalloc.start()
    idata = model.fit(
        **QUICK, trace=ZarrTrace(tmp_path / "run", compressors=None, draws_per_chunk=20)
    )
    model.forecast(idata, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert idata.posterior.attrs["min_ess_tail"] > 400
    assert peak < idata.posterior["large"].nbytes / 2


def test_a_run_that_dies_leaves_its_draws_in_the_store(model, plain, tmp_path):
    with pytest.raises(SystemExit):
        model.fit(
            **SHORT,
            trace=ZarrTrace(tmp_path / "run", draws_per_chunk=10),
            callback=stop_at(1, 74, SystemExit()),
        )
    found = tz.load(tmp_path / "run")[1].posterior["mean"]
    assert found.equals(plain.posterior["mean"].isel(draw=slice(40)))


def test_an_error_in_a_later_chain_carries_the_finished_ones(model, plain, tmp_path):
    with pytest.raises(ZeroDivisionError) as caught:
        model.fit(**SHORT, callback=stop_at(1, 35, ZeroDivisionError()))
    assert caught.value.idata.posterior["path"].equals(plain.posterior["path"].isel(chain=[0]))
    tz.save(caught.value.idata, tmp_path / "fit.nc")


@pytest.mark.parametrize(
    "stage",
    [
        "pymc.to_inference_data",
        "termzoo.models.core._base.likelihood_terms",
        "termzoo.models.core._base.attach_record",
        "termzoo.models.core._base.check_convergence",
    ],
)
@pytest.mark.filterwarnings("ignore::termzoo.ConvergenceWarning")
def test_a_later_stage_that_fails_gives_a_warning(model, plain, monkeypatch, stage):
    monkeypatch.setattr(stage, fail)
    with pytest.warns(tz.ModelWarning, match="The draws are whole.*No space"):
        idata = model.fit(**SHORT | {"compute_convergence_checks": True}, log_likelihood=True)
    assert idata.posterior["path"].equals(plain.posterior["path"])


def test_a_warning_that_is_made_an_error_carries_the_draws(model, plain):
    with pytest.raises(tz.ConvergenceWarning) as caught:
        model.fit(**SHORT | {"compute_convergence_checks": True})
    assert caught.value.idata.posterior["mean"].equals(plain.posterior["mean"])


def test_a_backtest_outlives_its_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(np, "savez", fail)
    options = {"start": "2003-01", "horizon": 1, "cores": 1, "progressbar": False}
    with pytest.warns(tz.BacktestWarning, match="could not be kept.*No space"):
        result = tz.backtest({"level": Level}, SERIES, cache=tmp_path, **options)
    assert result.forecasts["mean"].notnull().all()


@pytest.mark.parametrize("command", ["forecast --model forward-rate", "outlook"])
@pytest.mark.filterwarnings("ignore::termzoo.ConvergenceWarning")
def test_a_command_saves_elsewhere_when_its_folder_is_full(tmp_path, monkeypatch, capsys, command):
    from termzoo._cli import main
    from termzoo.models.storage import _storage

    write = _storage.write_whole
    monkeypatch.setattr(
        _storage,
        "write_whole",
        lambda to, content: (fail if to.name == "fit.nc" else write)(to, content),
    )
    monkeypatch.chdir(tmp_path)
    assert main(f"{command} --draws 10 --tune 10 --cores 1".split()) == 1
    (rescued,) = tmp_path.glob("termzoo-fit-*.nc")
    assert f"The draws are safe in {rescued}" in capsys.readouterr().err
    assert tz.load(rescued)[1].posterior.sizes["draw"] == 10
