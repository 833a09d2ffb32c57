"""No bad fit passes, and no good one is blamed."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy.signal import lfilter

import termzoo as tz
from support.toy import DATES, QUICK, SERIES, Cliff, Level
from termzoo.models.convergence import check_convergence, stuck, worst_diagnostics

RNG = np.random.default_rng


def posterior(**variables):
    dims = ("chain", "draw", "date")
    found = xr.Dataset({name: (dims[: x.ndim], x) for name, x in variables.items()})
    if "date" in found.dims:
        found["date"] = pd.date_range(DATES[0], periods=found.sizes["date"], freq="ME")
    return found


def test_a_variable_whose_every_proposal_is_rejected_is_named():
    model = Level(SERIES)
    steps = model.steps()
    with model.pymc:
        steps.append(pm.Metropolis([pm.Normal("stuck")], scaling=1e12, tune_interval=10**6))
    with pytest.warns(tz.ConvergenceWarning, match="never moved.*: stuck\\. More draws will not"):
        idata = model.fit(step=steps, **QUICK)
    assert idata.posterior.attrs["stuck"] == "stuck"


@pytest.mark.parametrize(
    ("where", "name"),
    [
        (np.s_[:, :, 1], "x[2000-02]"),
        (np.s_[2], "x in chain 2"),
        (np.s_[3, :, 2], "x[2000-03] in chain 3"),
    ],
)
def test_one_element_or_one_chain_is_named(where, name):
    with pm.Model() as graph:
        pm.Normal("x", shape=3)
    draws = RNG(0).normal(size=(4, 300, 3))
    assert not stuck(graph, posterior(x=draws))
    draws[where] = 0.3
    assert stuck(graph, posterior(x=draws)) == [name]


def test_what_is_constant_by_construction_passes():
    with pm.Model() as graph:
        pm.Dirichlet("share", np.ones(1))
        pm.Deterministic("one", 0.0 * pm.Normal("x") + 1.0)
    ones = np.ones((4, 500))
    draws = posterior(share=ones[..., None], one=ones, x=RNG(0).normal(size=(4, 500)))
    check_convergence(idata := xr.DataTree.from_dict({"posterior": draws}), graph)
    assert "stuck" not in idata.posterior.attrs


@pytest.mark.parametrize(("evidence", "names"), [(0.0, ["on"]), (30.0, [])])
def test_a_switch_that_never_flips_is_stuck_unless_it_is_certain(evidence, names):
    with pm.Model() as graph:
        pm.Potential("evidence", evidence * pm.Bernoulli("on", 0.5))
    assert stuck(graph, posterior(on=np.ones((4, 300), int))) == names


def test_one_bad_date_among_many_is_found():
    draws = RNG(0).normal(size=(4, 1000, 300))
    draws[0, :, 137] += 1.0
    row = worst_diagnostics(posterior(path=draws)).loc["path"]
    assert row.worst == "path[2011-06]"
    assert row.r_hat == az.rhat(draws[..., 137])


def test_a_tail_that_mixes_slowly_fails_though_the_bulk_passes():
    draws = RNG(0).normal(size=(4, 4000))
    slow = lfilter([1], [1, -0.95], RNG(1).normal(size=draws.shape))
    draws = np.where(slow > np.quantile(slow, 0.94), 10.0 + slow, draws)
    draws[::2] = RNG(2).permuted(draws[::2], axis=1)
    row = worst_diagnostics(posterior(x=draws)).loc["x"]
    assert row.ess_tail < row.ess_bulk / 2
    draws = draws[:, : int(4000 * 330 / row.ess_tail)]
    with pytest.warns(tz.ConvergenceWarning, match="tail ESS"):
        check_convergence(xr.DataTree.from_dict({"posterior": posterior(x=draws)}), pm.Model())


def test_dated_events_are_judged_by_the_precision_of_their_probability():
    events = (RNG(0).random((4, 500, 20)) < 0.002).astype("int8")
    events[0, :30, 3] = 1  # one long visit to a rare state hardly moves its probability
    assert worst_diagnostics(posterior(breaks=events)).ess_bulk.item() > 400
    events[:2, :, 5] = 1
    row = worst_diagnostics(posterior(breaks=events)).loc["breaks"]
    assert (row.worst, row.ess_bulk < 10) == ("breaks[2000-06]", True)


@pytest.mark.parametrize("options", [{}, {"thin": 2}, {"step": [], "nuts_sampler": "pymc"}])
def test_divergences_are_reported_under_the_name_that_arviz_reads(options):
    with pytest.warns(tz.ConvergenceWarning, match="had a divergence.*target_accept"):
        idata = Cliff(SERIES).fit(300, **QUICK, **options)
    flags = idata.sample_stats["diverging"]
    assert (flags.dims, flags.dtype) == (("chain", "draw"), bool)
    assert idata.posterior.attrs["divergences"] == flags.sum() > 0


def test_a_backtest_reports_divergences():
    options = {"start": "2003-01", "horizon": 1, "cores": 1, "cache": None, "progressbar": False}
    with pytest.warns(tz.BacktestWarning, match="had divergences"):
        table = tz.backtest({"cliff": Cliff, "level": Level}, SERIES, **options).convergence
    assert table.divergences["cliff"].sum() > 0 == table.divergences["level"].sum()
    assert (table.ess_tail > 0).all()


def test_what_var_names_leaves_out_is_recorded():
    idata = Level(SERIES).fit(var_names=["mean"], **QUICK)
    assert (list(idata.posterior), idata.posterior.attrs["unchecked"]) == (["mean"], "sd")
