"""What every plot promises: it draws into the user's axes, with units and a legend that hides nothing."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import termzoo as tz
from support.curves import short_sample
from termzoo.data.core import InputError

YIELDS = short_sample()
DATES, MONTHS, SHOCKS = YIELDS.index.rename("date"), [3, 120], ["3", "120"]


def draws(name=None, **coords):
    coords = {"chain": [0], "draw": range(30)} | coords
    values = np.random.default_rng(0).uniform(size=[len(x) for x in coords.values()])
    return xr.DataArray(values, coords, list(coords), name)


def means(**coords):
    return draws(**coords).mean(("chain", "draw"))


def forecast(dim="maturity"):
    past = means(past_date=DATES.values[:-6], **{dim: MONTHS})
    return xr.Dataset({"predicted": draws(date=DATES[-6:], **{dim: MONTHS}), "history": past})


def split(names, **coords):
    parts = {name: draws(date=DATES, **coords) for name in names}
    return xr.Dataset(parts | {"actual": means(date=DATES, **coords)})


def real_time():
    names = [a + b for a in ("final", "real_time") for b in ("", "_lower", "_upper")]
    return xr.Dataset(dict.fromkeys(names, means(date=DATES, maturity=MONTHS)))


def volatility(**variables):
    return xr.DataTree.from_dict({"posterior": xr.Dataset(variables)})


def eh_table():
    pairs = pd.MultiIndex.from_tuples([(3, 12), (3, 120), (12, 120)], names=["short", "long"])
    return pd.DataFrame({"outcome": "converged", "lm_bootstrap": [0.005, 0.07, 0.4]}, pairs)


@functools.cache
def backtest():
    models = {"walk": tz.RandomWalk, "recent": lambda data: tz.RandomWalk(data.iloc[-24:])}
    options = {"horizon": 1, "draws": 400, "cores": 1, "cache": None, "progressbar": False}
    return tz.backtest(models, YIELDS[MONTHS], start=DATES[-6], **options)


# The name of a plot and perhaps of a case, the number of its panels, and its arguments.
CASES = {
    "break_probabilities": (2, lambda: [means(date=DATES, coefficient=["a", "b"])]),
    "calibration": (2, lambda: [backtest()]),
    "curve": (3, lambda: [tz.data.fit_curve(YIELDS[-4:], form="nelson_siegel")]),
    "decomposition": (
        2,
        lambda: [draws("contribution", date=DATES, maturity=MONTHS, shock=SHOCKS)],
    ),
    "decomposition of variance": (
        2,
        lambda: [draws(horizon=[1, 2], maturity=MONTHS, shock=SHOCKS) / 2],
    ),
    "eh_grid": (1, lambda: [eh_table()]),
    "forecast": (2, lambda: [forecast()]),
    "inclusion": (1, lambda: [pd.Series({"a": 0.2, "b": 0.9})]),
    "paths": (3, lambda: [draws(date=DATES, series=["a", "b", "c"])]),
    "premium": (2, lambda: [split(["expected", "term_premium"], maturity=MONTHS)]),
    "premium in real time": (1, lambda: [real_time()]),
    "regimes": (2, lambda: [YIELDS[3], means(date=DATES[4:], regime=[0, 1, 2])]),
    "relative_scores": (2, lambda: [backtest(), "walk"]),
    "responses": (4, lambda: [draws("response", horizon=range(5), maturity=MONTHS, shock=SHOCKS)]),
    "theoretical_spread": (2, lambda: [split(["theoretical", "term_premium"])]),
    "volatility": (1, lambda: [volatility(log_volatility=draws(date=DATES))]),
    "volatility by series": (
        2,
        lambda: [volatility(residual_sd=draws(date=DATES, maturity=MONTHS), log_variance=draws())],
    ),
}


def plot_of(case):
    return functools.partial(getattr(tz.diagnostics, f"plot_{case.split()[0]}"), *CASES[case][1]())


def contents(axes):
    return len(axes.lines), len(axes.collections), len(axes.patches), len(axes.images)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_every_plot_has_a_case():
    plots = {name for name in tz.diagnostics.__all__ if name.startswith("plot_")}
    tested_apart = {"plot_posteriors"}
    assert plots - tested_apart == {f"plot_{case.split()[0]}" for case in CASES}


@pytest.mark.parametrize("case", CASES)
def test_a_plot_draws_into_given_axes_and_touches_nothing_else(case):
    count, plot, settings = CASES[case][0], plot_of(case), dict(plt.rcParams)
    alone = plot()
    figure, grid = plt.subplots(count + 1, figsize=(7, 9))

    def rest():
        places = [axes.get_position().bounds for axes in figure.axes]
        last = contents(grid[-1]), grid[-1].axis(), grid[-1].spines["top"].get_visible()
        whole = figure.get_children(), figure.bbox.bounds, figure.get_layout_engine()
        return places, last, whole, plt.get_fignums(), plt.gca()

    before = rest()
    with pytest.raises(InputError, match=f"needs {count} Axes.* has {count + 1}"):
        plot(axes=grid)
    assert not any(axes.has_data() for axes in grid)
    assert plot(axes=grid[0] if count == 1 else grid[:-1]) is figure
    figure.draw_without_rendering()
    assert rest() == before
    assert list(map(contents, grid[:-1])) == list(map(contents, alone.axes))
    assert dict(plt.rcParams) | {"backend": None} == settings | {"backend": None}


def test_axes_may_be_a_grid_or_lists_in_a_subfigure():
    figure, plot = plt.figure(), plot_of("responses")
    first, second = (part.subplots(2, 2) for part in figure.subfigures(2))
    assert plot(axes=first) is plot(axes=second.tolist()) is figure
    assert second[1, 0].get_title("left") == "3-month yield shock"
    assert second[1, 0].get_ylabel().startswith("10-year yield")


def test_what_is_not_separate_axes_of_one_figure_is_refused():
    (figure, one), (_, other), plot = plt.subplots(), plt.subplots(), plot_of("forecast")
    for wrong in (figure, "ab", [one, None], [one, one], [one, other], []):
        with pytest.raises(InputError, match="needs 2 Axes"):
            plot(axes=wrong)


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        (draws("filled", date=DATES, maturity=MONTHS), "percent a year"),
        (draws("volatility", date=DATES, maturity=MONTHS).sel(maturity=3), "percentage points"),
        (draws("factors", date=DATES, factor=["level"]), "percent a year"),
        (draws("factors", date=DATES, factor=["inflation"]), ""),
        (draws("filled", date=DATES, series=MONTHS), ""),
        (draws("share", date=DATES, maturity=MONTHS), ""),
        (draws(date=DATES).assign_attrs(units="euros"), "euros"),
    ],
)
def test_a_unit_is_shown_only_where_it_is_known(values, unit):
    assert tz.diagnostics.plot_paths(values).axes[0].get_ylabel() == unit


def test_a_forecast_of_general_series_has_no_unit():
    for dim, unit in {"maturity": "percent a year", "series": ""}.items():
        assert tz.diagnostics.plot_forecast(forecast(dim)).axes[0].get_ylabel() == unit


@pytest.mark.parametrize("given", [False, True])
def test_the_legend_of_relative_scores_is_clear_of_its_lines(given):
    figure = plot_of("relative_scores")(axes=plt.subplots(2)[1] if given else None)
    figure.draw_without_rendering()
    box = (figure.axes[0].get_legend() or figure.legends[0]).get_window_extent()
    lines = [line for axes in figure.axes for line in axes.lines]
    assert not any(box.overlaps(line.get_window_extent()) for line in lines)
