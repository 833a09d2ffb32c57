"""The page's charts. Each is an image of its own, so that a phone can stack them."""

import base64
import io
from typing import Any, NamedTuple

import matplotlib.dates as mdates
import numpy as np
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from termzoo._outlook import _words as words
from termzoo._outlook._answer import Answer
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
_MOST_FANS, _PAST_MONTHS = 6, 36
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
    axes.xaxis.set_major_locator(mdates.YearLocator(int((last - first) / 365 // 5.5) + 1))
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
    for months, dashes in ((3, "-"), (12, "--"), (24, ":")):
        if (back := months // answer.step) < len(history):
            label = answer.when(history.index[-1 - back], True)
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


def _fan(answer: Answer, scenario: Answer | None, months: int) -> Any:
    axes, past = _axes(3.9, 2.5), answer.history[months].tail(_PAST_MONTHS // answer.step + 1)
    dates = past.index[-1:].append(answer.dates)

    def joined(values: Any) -> np.ndarray:
        return np.append(past.iloc[-1], values)

    axes.plot(past.index, past, color=_INK, lw=1.6)
    for tail, alpha in ((0.05, 0.16), (0.25, 0.24)):
        low, high = map(joined, np.quantile(answer.draws(months), [tail, 1.0 - tail], axis=0))
        axes.fill_between(dates, low, high, color=_BLUE, alpha=alpha, lw=0)
    axes.plot(dates, joined(answer.table.xs(months, level=1)["mean"]), color=_BLUE, lw=1.8)
    if scenario is not None:
        table = scenario.table.xs(months, level=1)
        axes.plot(dates, joined(table["mean"]), "--", color=_ORANGE, lw=1.8)
        for end in ("lower", "upper"):
            axes.plot(dates, joined(table[end]), ":", color=_ORANGE, lw=1.1)
    _years(axes)
    return axes


def _fanned(answer: Answer, conditioned: list[int]) -> list[int]:
    """Choose the maturities that get a fan: those of the text, and then the usual ones."""
    usual = [months for months in _USUAL if months in answer.months]
    wanted = dict.fromkeys([answer.short, answer.long, *conditioned, *usual, *answer.months])
    return sorted(list(wanted)[:_MOST_FANS])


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
        return {"curves": _curves(answer, scenario), "fans": fans}


def record_charts(record: Record) -> list[Chart]:
    """Draw each outcome inside the range that was forecast for it."""
    answer, charts = record.answer, []
    horizon = record.forecasts.indexes["horizon"][-1]
    with style.context(_STYLE):
        for months in (answer.short, answer.long):
            one = record.forecasts.sel(series=months, horizon=horizon).isel(
                origin=slice(len(record.origins) + 1 - horizon)
            )
            dates, axes = answer.history.index[-one.sizes["origin"] :], _axes(3.9, 2.9)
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
