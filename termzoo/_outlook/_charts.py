"""The page's charts. Each is an image of its own, so that a phone can stack them."""

import base64
import io
from typing import Any, NamedTuple

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from termzoo import _gaps
from termzoo import _words as words
from termzoo._outlook._answer import Answer
from termzoo._outlook._premium import Premium
from termzoo._outlook._record import Record

_INK, _GREY, _BLUE, _ORANGE = "#1b1f24", "#7b8591", "#1f5fa8", "#c4560a"
_STYLE: Any = [
    "default",  # whatever the user's own settings
    {
        "svg.hashsalt": "termzoo",
        "font.size": 9.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.spines.left": False,
        "axes.edgecolor": "#8a939e",
        "axes.grid": True,
        "axes.grid.axis": "y",
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "grid.color": "#e3e6ea",
        "ytick.left": False,
        "legend.frameon": False,
        "legend.fontsize": 9,
    },
]
_MOST_FANS, _MOST_GAPS, _PAST_MONTHS = 6, 4, 36
_ESTIMATE: dict[str, Any] = {"ls": "", "marker": "o", "mfc": "white", "mec": _INK, "zorder": 5}
_USUAL = (3, 12, 24, 60, 120, 360)


class Chart(NamedTuple):
    title: str
    description: str
    address: str  # a data URL
    size: tuple[int, int]


def _axes(width: float, height: float) -> Any:
    axes = Figure(figsize=(width, height), layout="constrained").subplots()
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return axes


def _finished(axes: Any, title: str, description: str) -> Chart:
    buffer = io.BytesIO()
    axes.figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator")))
    address = f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    width, height = (round(96 * inches) for inches in axes.figure.get_size_inches())
    return Chart(title, description, address, (width, height))


def _legend(axes: Any) -> None:
    axes.figure.legend(loc="outside lower center", ncols=2, columnspacing=1.2, handlelength=1.6)


def _years(axes: Any) -> None:
    first, last = axes.get_xlim()
    step = int((last - first) / 365 // 5.5) + 1
    axes.xaxis.set_major_locator(mdates.YearLocator(step if step < 4 else -5 * (-step // 5)))
    axes.xaxis.set_major_formatter(mdates.DateFormatter("%Y"))


def _curve_axes(answer: Answer) -> Any:
    """Space maturities by their square roots, to give the short end room."""
    axes, ticks = _axes(3.9, 3.3), [answer.months[-1]]
    gap = 0.085 * np.ptp(np.sqrt(answer.months))
    for months in answer.months[-2:0:-1]:
        if (
            min(np.sqrt(ticks[-1]) - np.sqrt(months), np.sqrt(months) - np.sqrt(answer.months[0]))
            > gap
        ):
            ticks.append(months)
    ticks.append(answer.months[0])
    axes.set_xticks(np.sqrt(ticks), [f"{m}m" if m % 12 else f"{m // 12}y" for m in ticks])
    return axes


def _curves(answer: Answer, scenario: Answer | None) -> list[Chart]:
    x, history, end = np.sqrt(answer.months), answer.history, answer.dates[-1]
    before, ahead = _curve_axes(answer), _curve_axes(answer)
    for axes in (before, ahead):
        label = f"Now: {answer.when(history.index[-1], True)}"
        axes.plot(x, answer.now, "o-", color=_INK, ms=3.5, lw=1.8, label=label, zorder=4)
        if answer.estimated:
            guessed = answer.now[answer.estimated]
            axes.plot(np.sqrt(answer.estimated), guessed, ms=5, label="Estimate", **_ESTIMATE)
    for months, dashes in ((3, "-"), (12, "--"), (24, ":")):
        if 0 < (back := months // answer.step) < len(history):
            label = answer.when(history.index[-1 - back], True)
            label += " (partly estimated)" * bool(answer.observed.iloc[-1 - back].hasnans)
            before.plot(x, history.iloc[-1 - back], dashes, color=_GREY, lw=1.4, label=label)
    table = answer.table.loc[end]
    ahead.plot(x, table["mean"], color=_BLUE, lw=2, label=f"Expected: {answer.when(end, True)}")
    band = {"color": _BLUE, "alpha": 0.16, "lw": 0, "label": "90% range"}
    ahead.fill_between(x, table["lower"], table["upper"], **band)
    if scenario is not None:
        ahead.plot(x, scenario.table.loc[end, "mean"], "--", color=_ORANGE, lw=2, label="Scenario")
    limits = (*before.get_ylim(), *ahead.get_ylim())
    for axes in (before, ahead):
        axes.set_ylim(min(limits), max(limits))
        _legend(axes)
    return [
        _finished(before, "Now and earlier", "The latest yield curve beside earlier ones"),
        _finished(ahead, f"Now and in {answer.when(end)}", "The latest and the expected curve"),
    ]


def _past(axes: Any, past: pd.DataFrame, observed: pd.Series) -> None:
    """Draw a yield's history, dashed and with a grey range where it is an estimate."""
    axes.plot(past.index, observed.loc[past.index], color=_INK, lw=1.6)
    for run in _gaps.runs(observed.loc[past.index]):
        first, last = past.index.get_indexer(run[[0, -1]])
        part = past.iloc[max(first - 1, 0) : last + 2]
        axes.plot(part.index, part["mean"], "--", color=_INK, lw=1.0)
        axes.fill_between(part.index, part["lower"], part["upper"], color=_GREY, alpha=0.35, lw=0)


def _fan(answer: Answer, scenario: Answer | None, months: int) -> Any:
    axes, past = _axes(3.9, 2.5), answer.past(months).tail(_PAST_MONTHS // answer.step + 1)
    dates = past.index[-1:].append(answer.dates)

    def joined(values: Any, start: str = "mean") -> np.ndarray:
        return np.append(past[start].iloc[-1], values)

    _past(axes, past, answer.observed[months])
    if months in answer.estimated:
        axes.plot(past.index[-1:], past["mean"].iloc[-1:], ms=4, **_ESTIMATE)
    for tail, alpha, starts in ((0.05, 0.16, ("lower", "upper")), (0.25, 0.24, ("mean", "mean"))):
        ends = np.quantile(answer.draws(months), [tail, 1.0 - tail], axis=0)
        axes.fill_between(dates, *map(joined, ends, starts), color=_BLUE, alpha=alpha, lw=0)
    axes.plot(dates, joined(answer.table.xs(months, level=1)["mean"]), color=_BLUE, lw=1.8)
    if scenario is not None:
        table = scenario.table.xs(months, level=1)
        axes.plot(dates, joined(table["mean"]), "--", color=_ORANGE, lw=1.8)
        for end in ("lower", "upper"):
            axes.plot(dates, joined(table[end], end), ":", color=_ORANGE, lw=1.1)
    _years(axes)
    return axes


def _fanned(answer: Answer, conditioned: list[int]) -> list[int]:
    """Choose the maturities that get a fan: those of the text, and then the usual ones."""
    usual = [months for months in _USUAL if months in answer.months]
    wanted = dict.fromkeys([answer.short, answer.long, *conditioned, *usual, *answer.months])
    return sorted(list(wanted)[:_MOST_FANS])


def _gap_charts(answer: Answer) -> list[Chart]:
    """Draw the longest gap of each maturity that lacks half a year or more, and the dates around it."""
    runs: dict[int, Any] = {
        m: max(_gaps.runs(answer.observed[m]), key=len, default=[]) for m in answer.months
    }
    long = [months for months, run in runs.items() if len(run) >= max(6 // answer.step, 2)]
    charts = []
    for months in sorted(sorted(long, key=lambda m: -len(runs[m]))[:_MOST_GAPS]):
        axes, around = _axes(3.9, 2.5), pd.DateOffset(months=_PAST_MONTHS)
        past = answer.past(months).loc[runs[months][0] - around : runs[months][-1] + around]
        _past(axes, past, answer.observed[months])
        _years(axes)
        name = f"{words.maturity(months).capitalize()} yield"
        charts.append(_finished(axes, name, f"{name}: its estimated values and their range"))
    return charts


def forecast_charts(
    answer: Answer, scenario: Answer | None, conditioned: list[int]
) -> dict[str, list[Chart]]:
    with style.context(_STYLE):
        grid = {months: _fan(answer, scenario, months) for months in _fanned(answer, conditioned)}
        limits = [limit for axes in grid.values() for limit in axes.get_ylim()]
        fans = []
        for months, axes in grid.items():
            axes.set_ylim(min(limits), max(limits))
            name = f"{words.maturity(months).capitalize()} yield"
            fans.append(_finished(axes, name, f"{name}: its recent past and its forecast range"))
        return {
            "curves": _curves(answer, scenario),
            "fans": fans,
            "gap_charts": _gap_charts(answer),
        }


def record_charts(record: Record) -> list[Chart]:
    """Draw each outcome inside the range that was forecast for it."""
    answer, charts = record.answer, []
    horizon = record.forecasts.indexes["horizon"][-1]
    with style.context(_STYLE):
        for months in (answer.short, answer.long):
            rows = answer.history.index.get_indexer(record.origins) + horizon
            known = rows < len(answer.history)
            one = record.forecasts.sel(series=months, horizon=horizon).isel(origin=known)
            dates, axes = answer.history.index[rows[known]], _axes(3.9, 2.9)
            low, high = one["quantiles"].interp(quantile=[0.05, 0.95]).transpose("quantile", ...)
            axes.plot(dates, one["actual"], color=_INK, lw=1.5, label="Outcome", zorder=4)
            axes.plot(dates, one["mean"], color=_BLUE, lw=1.1, label="Forecast")
            axes.fill_between(dates, low, high, color=_BLUE, alpha=0.18, lw=0, label="90% range")
            _years(axes)
            axes.figure.legend(loc="outside lower center", ncols=3, columnspacing=1.2)
            name = f"{words.maturity(months).capitalize()} yield"
            earlier = words.span(horizon * answer.step, True)
            title = f"{name}, and its forecast {earlier} before"
            charts.append(_finished(axes, title, title))
    return charts


def premium_charts(premium: Premium) -> list[Chart]:
    """Draw the yield over the short rates that are expected, and then the premium between them."""
    table, name = premium.table, premium.name.capitalize()
    with style.context(_STYLE):
        parts, rest = _axes(3.9, 3.1), _axes(3.9, 3.1)
        parts.plot(table["yield"], color=_INK, lw=1.3, label=name)
        main = table["premium" if "premium" in table else "acm"]
        colour = _BLUE if "premium" in table else _ORANGE
        parts.plot(table["yield"] - main, color=colour, lw=1.3, label="Expected short rates")
        if "premium" in table:
            band = {"color": _BLUE, "alpha": 0.16, "lw": 0}
            ends = table["lower"], table["upper"]
            parts.fill_between(table.index, *(table["yield"] - end for end in ends), **band)
            rest.plot(main, color=_BLUE, lw=1.3, label="Premium")
            rest.fill_between(table.index, *ends, label="90% range", **band)
        if "acm" in table:
            rest.plot(table["acm"], color=_ORANGE, lw=1.0, label="New York Fed's method")
        rest.axhline(0.0, color=_GREY, lw=0.8)
        for axes in (parts, rest):
            _years(axes)
            _legend(axes)
        return [
            _finished(parts, "The yield and expectations", f"{name} and expected short rates"),
            _finished(rest, "The term premium", f"The term premium in the {premium.name}"),
        ]
