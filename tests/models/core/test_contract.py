"""What every model promises. Each model's own tests show that its draws follow a replaced prior."""

import subprocess
import sys

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import termzoo as tz
from support.curves import quick_fit
from support.zoo import ARGUMENTS, SAMPLING, build, fitted
from termzoo.models.priors import evaluate

every_model = pytest.mark.parametrize("name", ARGUMENTS)
PLAIN = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "random_seed": 1}


def test_the_list_is_complete():
    public = {name: getattr(tz, name) for name in tz.__all__}
    assert {
        n for n, x in public.items() if isinstance(x, type) and issubclass(x, tz.models.Model)
    } == set(ARGUMENTS)


@every_model
def test_the_graph_simulates(name):
    model, idata = fitted(name)
    assert model.pymc.observed_RVs
    assert not model.pymc.potentials
    with np.errstate(all="ignore"):  # wide priors give explosive draws
        prior = pm.sample_prior_predictive(2, model=model.pymc, **PLAIN)
    again = pm.sample_posterior_predictive(
        idata.isel(draw=[0]), model.pymc, progressbar=False, **PLAIN
    )
    for rv in model.pymc.observed_RVs:
        assert prior.prior_predictive[rv.name].shape[2:] == idata.observed_data[rv.name].shape
        assert np.isfinite(again.posterior_predictive[rv.name]).all()


@every_model
def test_the_same_draws_on_two_cores_and_a_log_likelihood(name):
    model, idata = fitted(name)
    again = quick_fit(model, 40, cores=2, log_likelihood=True, **SAMPLING)
    xr.testing.assert_equal(again.posterior, idata.posterior)
    for terms in again.log_likelihood.values():
        assert "date" in terms.dims
        assert np.isfinite(terms).all()


def near(name, value):
    """A distribution that has next to no spread about a posterior draw."""
    if value.dtype.kind == "i":
        return pm.Bernoulli.dist(value.astype(float))
    if "covariance" in name or "_drift" in name:
        return pm.Wishart.dist(nu=1e14, V=value / 1e14)
    if name in ("transition", "initial_probability"):
        return pm.Dirichlet.dist(1e14 * value)
    return pm.Normal.dist(value.astype(float), 1e-7 * (abs(value) + 1e-9))


@every_model
def test_each_prior_enters_the_graph(name):
    model, idata = fitted(name)
    known = idata.constant_data.to_dataset().assign(
        idata.posterior.to_dataset().isel(chain=0, draw=0)
    )
    for prior in model.prior_names:
        value = known[prior if prior in known else f"fixed_{prior}"].to_numpy()
        value = value.reshape(()) if prior in model.pymc and not model.pymc[prior].ndim else value
        variant = build(name, priors={prior: near(prior, value)}).pymc
        assert variant[prior] in variant.free_RVs
        np.testing.assert_allclose(
            evaluate(variant[prior]),
            value,
            rtol=1e-4,
            atol=1e-6 * abs(value).max() + 1e-12,
            err_msg=prior,
        )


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
