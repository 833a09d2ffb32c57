"""A curve in any mix of conventions comes back equal, or is refused with the cause."""

import csv
import io
import warnings

import numpy as np
import pandas as pd
import pytest

import termzoo as tz
from support.workbooks import WRITERS

MONTHS = np.array([1, 3, 6, 12, 18, 24, 36, 60, 84, 120, 240, 360])
WORDS = [
    ("M", "Y"),
    (" Monate", " Jahre"),
    (" mois", " ans"),
    ("-month yield", "-year yield"),
    ("ヶ月", "年"),
]
SPELLINGS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d", "era", "buddhist"]
TITLES = {
    "": None,
    "Spot rates": None,
    "Nullkuponzinsen": None,
    "Forward rates": "forward",
    "Term premia": "premia",
}


def pick(rng, options):
    return list(options)[rng.integers(len(options))]


def header(rng, months):
    """Give the names, the corner cell, further rows above, a legend, and the cause of any refusal."""
    month, year = pick(rng, WORDS)
    named = [f"{m // 12}{year}" if m % 12 == 0 else f"{m}{month}" for m in months]
    unit = pick(rng, ["months", "years", "days"])
    bare = [
        f"{m * {'months': 1, 'years': 1 / 12}.get(unit, 365 / 12):.{0 if unit == 'days' else 5}f}"
        for m in months
    ]
    bare, codes = (
        [b.rstrip("0").rstrip(".") if "." in b else b for b in bare],
        [f"V{k}07" for k in range(len(months))],
    )
    style = pick(rng, ["named", "compound", "corner", "title", "row", "legend", "bare"])
    if style == "compound":
        named = [f"{f'{m // 12}Y' * (m > 11)}{f'{m % 12}M' * bool(m % 12)}" for m in months]
    return {
        "corner": (bare, f"{unit}:", [], [], None),
        "title": (bare, "Date", [[f"Maturity in {unit}"]], [], None),
        "row": (codes, "Date", [[f"Tenor ({unit})", *bare]], [], None),
        "legend": (
            codes,
            "Date",
            [],
            [[f"{c}: {n}"] for c, n in zip(codes, named, strict=True)],
            None,
        ),
        "bare": (bare, "Date", [], [], "could be"),
    }.get(style, (named, "Date", [], [], None))


def spelt(date, spelling):
    if spelling == "era":
        era, before = ("H", 1988) if date.year < 2019 else ("R", 2018)
        return f"{era}{date.year - before}.{date.month}.{date.day}"
    return f"{date.year + 543}-{date:%m-%d}" if spelling == "buddhist" else f"{date:{spelling}}"


def written(rng, curve):
    """Give the file, and the words of any refusal that would be fair."""
    names, corner, above, legend, cause = header(rng, curve.columns)
    title, spelling, container = (
        pick(rng, TITLES),
        pick(rng, SPELLINGS),
        pick(rng, [*WRITERS, *",;\t,;"]),
    )
    minus, gap = pick(rng, ["-{}", "{}-", "\u2212{}", "({})"]), pick(rng, ["", ".", "NA", "-"])
    layout = pick(
        rng, ["wide", "flags", "long"] if corner == "Date" and not above else ["wide", "flags"]
    )

    def cell(x):
        if container in WRITERS and not np.isnan(x):
            return float(x)
        text = gap if np.isnan(x) else minus.format(f"{-x:.2f}") if x < 0 else f"{x:.2f}"
        return text.replace(".", ",") if container == ";" and text != gap else text

    body = [[spelt(date, spelling), *map(cell, row)] for date, row in curve.iterrows()]
    body = body[:: pick(rng, [1, -1])]
    rows = [
        *above,
        [corner, *names],
        *([["Decimals", *"2" * len(names)]] * pick(rng, [0, 1])),
        *body,
    ]
    if layout == "flags":
        marks = {id(rows[len(above)]): "flag"} | {id(row): pick(rng, ["", "e"]) for row in body}
        rows = [
            [row[0], *(y for x in row[1:] for y in (x, marks.get(id(row), "")))] for row in rows
        ]
    if layout == "long":
        pairs = ([row[0], *pair] for row in body for pair in zip(names, row[1:], strict=True))
        rows = [["Date", "Maturity", "Value"], *pairs]
    rows = [[title], *rows, [], *legend, ["Source: made up"]]
    fair = list(filter(None, [cause, TITLES[title]]))
    if container in WRITERS:
        return WRITERS[container](
            {"Data": [[x if x != "" else None for x in row] for row in rows]}
        ), fair
    text = io.StringIO()
    csv.writer(text, delimiter=container).writerows(rows)
    return text.getvalue().encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16"])), fair


@pytest.mark.parametrize("seed", range(8))
def test_it_never_comes_back_different(read, seed):
    rng, outcomes = np.random.default_rng(seed), []
    for _ in range(50):
        months = np.sort(rng.choice(MONTHS, rng.integers(2, 8), replace=False))
        dates = pd.date_range(f"{pick(rng, [1995, 2016, 2020])}-01-31", periods=14, freq="ME")
        values = rng.normal(0, 0.1, (14, len(months))).cumsum(axis=0) + np.log(months) / 2 - 0.3
        curve = pd.DataFrame(values.round(2), dates, months).mask(rng.random(values.shape) < 0.05)
        content, fair = written(rng, curve)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                back = tz.data.yield_curve(read(content))
            except tz.InputError as error:
                assert any(words in str(error) for words in fair), (error, content[:600])  # noqa: PT017
                continue
        assert set(fair) <= {"could be"}, content[:600]
        doubted = any("taken as months" in str(warning.message) for warning in said)
        assert list(back) == list(months) or doubted, content[:600]
        assert list(back.index) == list(dates)
        np.testing.assert_array_equal(back, curve)
        outcomes.append(doubted)
    assert outcomes.count(False) > 15
