"""Every option of ``pm.sample`` works, or is refused before sampling."""

import inspect

import numpy as np
import pymc as pm
import pytest
from rich.theme import Theme

import termzoo as tz
from support.toy import QUICK, SERIES, Level

SHORT = QUICK | {"draws": 20, "tune": 20, "compute_convergence_checks": False}
HARMLESS = {
    "progressbar_theme": Theme({"bar.complete": "red"}),
    "quiet": True,
    "nuts_sampler": "pymc",
    "keep_warning_stat": True,
    "return_inferencedata": True,
    "callback": lambda trace, draw: None,
    "mp_ctx": "spawn",
    "blas_cores": 1,
    "backend": "numba",
    "discard_tuned_samples": False,
    "idata_kwargs": {"include_transformed": True},
}
IDLE = {
    "init": "advi",
    "n_init": 5,
    "jitter_max_retries": 1,
    "compile_kwargs": {"mode": "FAST_COMPILE"},
}
REFUSED = [
    ({"return_inferencedata": False}, "call pm.sample"),
    ({"model": pm.Model()}, "leave out model="),
    ({"target_acept": 0.9}, "Did you mean target_accept"),
    ({"target_accept": 95}, "between 0 and 1"),
    ({"nuts": {"max_treedepth": 5}}, "does not use.*step=\\[\\]"),
    ({"nuts_sampler_kwargs": {"max_treedepth": 5}}, "does not use"),
    ({"nuts_sampler": "stan"}, "nutpie"),
    ({"nuts_sampler": "nutpie", "callback": print}, "takes no callback"),
    ({"var_names": ["means"]}, "Did you mean mean"),
    ({"var_names": ["mean"], "log_likelihood": True}, "needs sd"),
    ({"initvals": {"sigma": 1.0}}, "unknown variable 'sigma'"),
    ({"initvals": [{}] * 3}, "one for each chain"),
    ({"initvals": {"sd": -1.0}}, "outside its range"),
    ({"trace": "draws.zarr"}, "ZarrTrace"),
    ({"idata_kwargs": {"coord": {}}}, "Did you mean coords"),
    ({"step": "nuts"}, "step must hold"),
    ({"callback": 3}, "function"),
    ({"mp_ctx": "threads"}, "spawn"),
]


@pytest.fixture(scope="module")
def model():
    return Level(SERIES)


@pytest.fixture(scope="module")
def plain(model):
    return model.fit(**SHORT).posterior["mean"]


def test_the_whole_signature_is_covered():
    tried = {*SHORT, *HARMLESS, *IDLE, *(name for options, _ in REFUSED for name in options)}
    assert set(inspect.signature(pm.sample).parameters) - tried == {"kwargs"}


@pytest.mark.parametrize("name", HARMLESS)
def test_an_option_that_leaves_the_draws_alone(model, plain, name, tmp_path):
    idata = model.fit(**SHORT, **{name: HARMLESS[name]})
    assert idata.posterior["mean"].equals(plain)
    assert ("warmup_posterior" in idata.children) == (name == "discard_tuned_samples")
    assert any(name.endswith("__") for name in idata.posterior) == (name == "idata_kwargs")
    tz.save(idata, tmp_path / "fit.nc")


@pytest.mark.parametrize("name", IDLE)
def test_an_option_without_effect_says_so(model, name):
    with pytest.warns(tz.SamplerWarning, match=f"{name} has no effect"):
        model.fit(**SHORT, **{name: IDLE[name]})


@pytest.mark.parametrize(("options", "remedy"), REFUSED)
def test_a_refusal_comes_before_sampling(model, monkeypatch, options, remedy):
    monkeypatch.setattr("pymc.sampling.mcmc._sample_many", pytest.fail)
    with pytest.raises(tz.InputError, match=remedy):
        model.fit(**SHORT | options)


def test_target_accept_shortens_the_steps(model):
    low, high = (
        model.fit(**SHORT | {"tune": 200}, target_accept=share).sample_stats["hmc_step_size"].mean()
        for share in (0.7, 0.99)
    )
    assert high < low / 2


@pytest.mark.slow
def test_nutpie_samples_the_same_graph(model):
    idata = model.fit(nuts_sampler="nutpie", target_accept=0.9, **QUICK)
    assert idata.posterior.attrs["inference_library"] == "nutpie"
    np.testing.assert_allclose(
        idata.posterior["mean"].mean(("chain", "draw")), SERIES.mean(), atol=0.03
    )
    assert model.forecast(idata, 2).sizes["date"] == 2


def test_the_warnings_of_nuts_can_be_saved(model, tmp_path):
    idata = model.fit(**SHORT, step=[], nuts_sampler="pymc", keep_warning_stat=True)
    tz.save(idata, tmp_path / "fit.nc")
    assert tz.load(tmp_path / "fit.nc")[1].sample_stats["warning"].shape[:2] == (2, 20)


def test_chains_do_not_share_a_trace_that_the_user_made(model, plain):
    trace = pm.backends.NDArray(model=model.pymc)
    assert model.fit(**SHORT, trace=trace).posterior["mean"].equals(plain)
