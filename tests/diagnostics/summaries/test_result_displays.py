"""Results as a notebook shows them."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from support import zoo
from support.displays import shown
from termzoo.diagnostics import AccuracyTest, Backtest, LikelihoodRatio
from termzoo.models import ChiSquaredTest


@pytest.mark.parametrize(
    ("result", "said"),
    [
        (ChiSquaredTest.of(12.0, 2), "At the 1% level the test rejects"),
        (ChiSquaredTest.of(7.0, 2), "At the 5% level the test rejects"),
        (AccuracyTest(0.4, 0.7), "does not reject equal accuracy"),
        (AccuracyTest(np.nan, np.nan), "too few pairs"),
        (LikelihoodRatio(9.0, 1, 0.003, None), "rejects the smaller model"),
        (LikelihoodRatio(9.0, 1, 0.003, "Only a <rough> guide."), "Only a <rough> guide."),
    ],
)
def test_a_test_says_what_it_finds(result, said):
    text, rows = shown(result)
    assert said in text
    assert "p_value" in rows[""]


def test_the_expectations_test_says_which_p_value_it_goes_by():
    yields = tz.data.load("mcculloch_kwon")
    test = tz.eh_test(yields[1], yields[3], (1, 3), 1, "none", 9, progressbar=False)
    text, rows = shown(test)
    assert "bootstrap p-value in the row lm" in text
    assert float(rows["lm"][0]) == pytest.approx(test.lm, rel=1e-3)
    failed = dataclasses.replace(test, outcome="unstable", lm=np.nan, bootstrap=test.bootstrap[:0])
    assert "asymptotic p-value in the row wald" in shown(failed)[0]


def test_maximum_likelihood():
    best = zoo.build("EHPriorVAR").mle()
    text, rows = shown(best)
    assert "Maximum likelihood for EHPriorVAR" in text
    assert f"{best.loglike:,.2f}" in text
    assert set(best.summary().index) <= set(rows)
    assert "do not rely" in shown(dataclasses.replace(best, converged=False))[0]


def test_a_backtest_keeps_every_model_in_view():
    result = tz.backtest(
        {"<walk>": tz.RandomWalk}, zoo.PAIR, start="1999-09", horizon=2, cores=1, progressbar=False
    )
    text, rows = shown(result)
    assert repr(result).splitlines()[0] in text
    assert float(rows["<walk>"][1]) == pytest.approx(result.summary()["rmsfe"].iloc[-1], rel=1e-3)
    many = result._dataset.isel(model=[0] * 40).assign_coords(model=list(map(str, range(40))))
    text, rows = shown(Backtest(many))
    assert "39" in rows
    assert "Some horizons are left out" in text


@pytest.mark.filterwarnings("ignore::termzoo.DataWarning")
def test_curves_and_term_premia():
    curve = tz.data.fit_curve(zoo.YIELDS, form="nelson_siegel")
    text, rows = shown(curve)
    assert "basis points" in text
    assert f"{zoo.YIELDS.index[-1]:%Y-%m-%d}" in rows
    premia = tz.acm(curve.yields(pd.RangeIndex(1, 121)), factors=3)
    assert float(shown(premia)[1]["120"][-1]) == round(premia.term_premium.iloc[-1, -1], 2)


def test_risk_premia():
    model = tz.FactorPricing(zoo.CHANGES[[12, 24, 36, 60, 84]], zoo.CHANGES[[120]])
    idata = model.fit(
        5,
        tune=5,
        chains=1,
        cores=1,
        random_seed=1,
        progressbar=False,
        compute_convergence_checks=False,
    )
    premia = model.risk_premia(idata)
    median = premia.fama_macbeth().loc["median", "zero beta"]
    assert float(shown(premia)[1]["zero beta"][0]) == pytest.approx(median, rel=1e-3)
