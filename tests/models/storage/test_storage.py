import json
import subprocess
import sys
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import termzoo as tz
from support.curves import QUICK, quick_fit, short_sample
from termzoo.models.priors import decode_prior, encode_prior
from termzoo.ops.compiler import evaluate


@pytest.fixture(scope="module")
def fitted():
    priors = {"tightness": pm.LogNormal.dist(0, 0.5), "volatility_persistence": 0.9}
    model = tz.NoArbitrageVAR(short_sample(), priors=priors)
    return model, quick_fit(model, 20, tune=20)


@pytest.fixture
def saved(fitted, tmp_path):
    tz.save(fitted[1], tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_round_trip(fitted, saved):
    model, idata = tz.load(saved)
    xr.testing.assert_equal(idata, fitted[1])
    xr.testing.assert_equal(az.from_netcdf(saved).posterior, fitted[1].posterior)
    xr.testing.assert_equal(quick_fit(model, 20, tune=20).posterior, fitted[1].posterior)


def test_a_new_process_forecasts_from_the_file(fitted, saved):
    code = "import sys, termzoo as tz; m, i = tz.load(sys.argv[1]); m.forecast(i).to_netcdf(sys.argv[2])"
    subprocess.run([sys.executable, "-c", code, saved, saved.with_name("forecast.nc")], check=True)
    xr.testing.assert_equal(
        xr.load_dataset(saved.with_name("forecast.nc")), fitted[0].forecast(fitted[1])
    )


def test_a_failed_write_keeps_the_old_file(fitted, saved, monkeypatch):
    before, write = saved.read_bytes(), Path.write_bytes

    def fill_disk(path, content):
        write(path, content[:1000])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_disk)
    with pytest.raises(OSError, match="No space"):
        tz.save(fitted[1], saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_unusable_files_are_named(fitted, saved):
    saved.write_bytes(saved.read_bytes()[:5000])
    with pytest.raises(tz.InputError, match="cut short"):
        tz.load(saved)
    xr.Dataset({"x": 1}).to_netcdf(saved, engine="h5netcdf")
    with pytest.raises(tz.InputError, match="not a fit saved by termzoo"):
        tz.load(saved)
    newer = fitted[1].copy()
    newer.attrs["termzoo_format"] = 99
    tz.save(newer, saved)
    with pytest.raises(tz.InputError, match=r"format 99.*Upgrade"):
        tz.load(saved)


def test_draws_from_pm_sample_need_their_model(fitted, saved):
    model = fitted[0]
    idata = pm.sample(5, tune=5, chains=1, step=model.steps(), model=model.pymc, **QUICK)
    with pytest.raises(tz.InputError, match="add model="):
        tz.save(idata, saved)
    tz.save(idata, saved, model=model)
    xr.testing.assert_equal(tz.load(saved)[1].posterior, idata.posterior)


def test_set_data_reaches_forecasts_and_files(fitted, saved):
    model = tz.load(saved)[0]
    pm.set_data({"volatility_persistence": 0.2}, model=model.pymc)
    with pytest.raises(tz.InputError, match="another volatility_persistence"):
        model.forecast(fitted[1])
    idata = quick_fit(model, 20, tune=20)
    tz.save(idata, saved)
    loaded, draws = tz.load(saved)
    assert loaded.pymc["volatility_persistence"].get_value() == 0.2
    xr.testing.assert_equal(loaded.forecast(draws), model.forecast(idata))


def test_a_custom_prior_is_never_swapped_for_the_default(fitted, saved):
    custom = pm.CustomDist.dist(logp=lambda x: -(x**2), random=lambda rng, size: rng.random(size))
    model = tz.NoArbitrageVAR(
        short_sample(), priors={"k_inf_q": custom, "volatility_persistence": 0.9}
    )
    bare = xr.DataTree.from_dict({"posterior": fitted[1].posterior.to_dataset()})
    tz.save(bare, saved, model=model)
    with pytest.warns(tz.ModelWarning, match="could not hold the priors for k_inf_q"):
        loaded, idata = tz.load(saved)
    assert loaded.forecast(idata, 1).sizes["date"] == 1
    with pytest.raises(tz.InputError, match="Give them again"):
        loaded.fit()
    tz.save(idata, saved, model=loaded)  # saving again must not lose the note
    assert "k_inf_q" in tz.load(saved, priors={"k_inf_q": custom})[0].pymc.named_vars


@pytest.mark.parametrize(
    "prior",
    [
        pm.Gamma.dist(mu=2, sigma=0.5),
        pm.HalfStudentT.dist(4, 2),
        pm.Exponential.dist(3.0),
        pm.TruncatedNormal.dist([1, 2], 1, lower=0),
        pm.Truncated.dist(pm.Gamma.dist(2, 3), upper=4),
        pm.MvNormal.dist([1, 2], [[1, 0.5], [0.5, 2]]),
        pm.Wishart.dist(5, np.eye(2)),
        pm.NormalMixture.dist([0.3, 0.7], [0, 1], [1, 2]),
        pm.Dirichlet.dist(np.ones((2, 3))),
    ],
    ids=lambda prior: str(prior.owner.op)[:12],
)
def test_built_in_priors_survive(prior):
    restored = decode_prior(json.loads(json.dumps(encode_prior(prior))))
    value = evaluate(prior)
    np.testing.assert_allclose(evaluate(pm.logp(restored, value)), evaluate(pm.logp(prior, value)))
