"""What every model promises. Each model's own tests show that its draws follow a replaced prior."""

import subprocess
import sys

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import termzoo as tz
from support.zoo import ARGUMENTS, fitted
from termzoo.diagnostics.contract._check import CHECKS

every_model = pytest.mark.parametrize("name", ARGUMENTS)


def test_the_list_is_complete():
    public = {name: getattr(tz, name) for name in tz.__all__}
    assert {
        n for n, x in public.items() if isinstance(x, type) and issubclass(x, tz.models.Model)
    } == set(ARGUMENTS)


@pytest.mark.parametrize("check", CHECKS)
@every_model
def test_the_public_check(name, check):
    CHECKS[check](*fitted(name))


@every_model
def test_forecasts_and_plots(name):
    model, idata = fitted(name)
    forecast = model.forecast(idata, 2)
    assert forecast.indexes["date"][0] > forecast.indexes["past_date"][-1]
    assert np.isfinite(tz.diagnostics.forecast_table(forecast)).all(axis=None)
    assert tz.diagnostics.plot_forecast(forecast).axes
    floats = {
        key: values.size for key, values in idata.posterior.items() if values.dtype.kind == "f"
    }
    shown = {"var_names": [min(floats, key=floats.get)]}
    some = idata.isel({dim: [0] for dim in idata.posterior[shown["var_names"][0]].dims[2:]})
    assert len(az.summary(some, **shown)) == 1
    for plot in (az.plot_trace, az.plot_dist, az.plot_forest, az.plot_rank):
        assert plot(some, **shown).viz["figure"].item().axes
    plt.close("all")


@pytest.mark.slow
def test_a_new_process_forecasts_from_the_files(tmp_path):
    for name in ARGUMENTS:
        tz.save(fitted(name)[1], tmp_path / f"{name}.nc")
    code = "import sys, termzoo as tz\nfor n in sys.argv[1:]:\n"
    code += " m, i = tz.load(n + '.nc'); m.forecast(i, 2).to_netcdf(n + '.out')"
    subprocess.run([sys.executable, "-c", code, *ARGUMENTS], cwd=tmp_path, check=True)
    for name in ARGUMENTS:
        model, idata = fitted(name)
        xr.testing.assert_equal(
            xr.load_dataset(tmp_path / f"{name}.out", engine="h5netcdf"), model.forecast(idata, 2)
        )
        xr.testing.assert_equal(az.from_netcdf(tmp_path / f"{name}.nc").posterior, idata.posterior)
