"""Scenarios as they are typed."""

import numpy as np
import pytest

import termzoo as tz
from support.curves import short_sample
from termzoo import _given, _plausibility
from termzoo.models.analysis import read_scenario

C, YIELDS = tz.Condition, short_sample().rename_axis(columns="maturity")


def read(*given):
    return read_scenario(YIELDS, _given.conditions(given, YIELDS.columns), 30)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("3=4,,-0.5", {3: [4, np.nan, -0.5]}),
        ("3-month=4,..,NA,5%", {3: [4, np.nan, np.nan, 5]}),
        ("3=-1..-0.5,4..", [C(3, at=1, lower=-1, upper=-0.5), C(3, at=2, lower=4)]),
        ("1Y@6=4+-0.25", C(12, at=6, value=4, sd=0.25)),
        ("3@2000-06=4±1,..5", [C(3, at=6, value=4, sd=1), C(3, at=7, upper=5)]),
        ("3@2000=4,3.5", [C(3, over=(1, 12), value=4), C(3, over=(13, 24), value=3.5)]),
        ("3@2000Q2=4..5", C(3, over=(4, 6), lower=4, upper=5)),
        ("3@1999-11..2=4", C(3, over=(-1, 2), value=4)),
        ("10Y-3M@12=..0", C(120, minus=3, at=12, upper=0)),
        ("10-year-2-year=0", C(120, minus=24, at=1, value=0)),
    ],
)
def test_each_form_has_its_meaning(text, meant):
    for ours, theirs in zip(read(text)[2:], read_scenario(YIELDS, meant, 30)[2:], strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3", "gives no value"),
        ("3=4-5", "'4-5' is not a number. Write a path"),
        ("3=3...4", "not a number"),
        ("3=4..3", "Make lower the smaller"),
        ("3=4+-0", "sd is 0"),
        ("3@soon=4", "the date is 'soon'"),
        ("3@1..12=4,5", "A span takes one value"),
        ("3@1998=4", "has passed"),
        ("30Y-3=1", "The maturity in --given is 360"),
        ("3-3=0", "takes one from itself"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(tz.InputError, match=message):
        read(text)


@pytest.fixture(scope="module")
def walk():
    model = tz.RandomWalk(YIELDS)
    return model, model.fit(200, chains=1, progressbar=False, random_seed=1)


@pytest.mark.filterwarnings("ignore::termzoo.ModelWarning", "ignore::termzoo.ConvergenceWarning")
@pytest.mark.parametrize(
    ("given", "said"),
    [
        (["3@2000=5.5+-0.1"], ["averages 5.50% (standard deviation 0.1) in 2000.", "is plausible"]),
        (["3@12=9"], ["is 9.00% in December 2000", "under 1% to a value at least that high"]),
        (["3@12=2"], ["at least that low", "has seen little like this"]),
        (
            ["120-3@6=..0.5", "3=5..6,5..6"],
            [
                "the ten-year yield less the three-month yield is below 0.50 points in June 2000",
                "follows a given path, and is between 5.00% and 6.00% in February 2000",
                "meeting all the ranges is",
            ],
        ),
    ],
)
def test_a_scenario_is_told_in_words(walk, given, said):
    model, idata = walk
    result = model.conditional_forecast(idata, _given.conditions(given, YIELDS.columns), 30)
    text = " ".join(_plausibility.sentences(read(*given), result, None))
    assert [words for words in said if words not in text] == []
