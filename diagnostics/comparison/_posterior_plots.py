"""Posteriors over their priors, or over each other. ArviZ estimates the densities."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from termzoo.data.core import InputError, number_text
from termzoo.diagnostics.comparison._prior_draws import prior_draws
from termzoo.diagnostics.plots import REFERENCE, Canvas, GivenAxes, line_style, series_title
from termzoo.diagnostics.summaries import (
    checked_names,
    main_elements,
    named_elements,
    posterior_of,
    split_fit,
)
from termzoo.models.core import Model

_MAIN_PANELS, _MOST_PANELS = 12, 48
_FEWEST_NEAR = 400  # draws behind the visible part of a density
_SKEWED = 20  # so large a ratio between a positive number's values calls for a logarithmic axis

type _ByFit = dict[int, np.ndarray]  # draws of one number, by the position of their fit


class _Variant(NamedTuple):
    """One fit's draws of each number that is shown, by its label."""

    posterior: dict[str, np.ndarray]
    prior: dict[str, np.ndarray]


def _fits(fits: Any, model: Model | None) -> dict[str, tuple[Model | None, xr.DataTree]]:
    if isinstance(fits, xr.DataTree) or not isinstance(fits, Mapping):
        if not isinstance(model, Model | None):
            raise InputError("model must be the model that was fitted, such as a MinnesotaVAR.")
        own, idata = split_fit(fits)
        return {"": (own, idata) if model is None else split_fit((model, idata))}
    if model is not None or not fits:
        raise InputError(
            "Give variants as {'name': idata} or {'name': (model, idata)}, not model=."
        )
    return {str(name): split_fit(fit, repr(name)) for name, fit in fits.items()}


def _labels(posteriors: list[xr.Dataset], var_names: Any) -> list[str]:
    if var_names is not None:
        names = checked_names(var_names, posteriors)
        labels = list({k: 0 for x in names for one in posteriors for k in named_elements(one, x)})
        if len(labels) > _MOST_PANELS:
            raise InputError(
                f"These variables have {len(labels):,} numbers, and there is room for "
                f"{_MOST_PANELS}. Name single numbers, as in var_names=[{labels[-1]!r}], or use "
                "plot_paths for a path."
            )
        return labels
    first, *others = posteriors
    shared = first[[name for name in first.data_vars if all(name in one for one in others)]]
    main = main_elements(shared, _MAIN_PANELS)
    if not (labels := [x for x in main if all(named_elements(one, x) for one in others)]):
        raise InputError("These fits share no small parameters. Choose some with var_names=.")
    return labels


def _variant(model: Model | None, idata: xr.DataTree, labels: list[str], prior: bool) -> _Variant:
    posterior = posterior_of(idata)
    chosen = {k: v for label in labels for k, v in named_elements(posterior, label).items()}
    draws = {k: posterior[x][:, :, *at].to_numpy().ravel() for k, (x, at) in chosen.items()}
    if "constant_data" in idata.children:  # a parameter that this variant fixes
        fixed = idata["constant_data"].to_dataset()
        for label in (x for x in labels if x not in chosen and x.partition("[")[0] in fixed):
            values = fixed[[label.partition("[")[0]]]
            values = (values if "[" in label else values.squeeze()).expand_dims(["chain", "draw"])
            for name, at in named_elements(values, label).values():
                draws[label] = values[name][:, :, *at].to_numpy().ravel()
    names = dict.fromkeys(name for name, _ in chosen.values())
    priors: dict[str, Any] = prior_draws(model, idata, names) if prior else {}
    return _Variant(draws, {k: priors[x][:, *at] for k, (x, at) in chosen.items() if x in priors})


def _window(posteriors: list[np.ndarray], priors: list[np.ndarray]) -> tuple[float, float]:
    """Cover the posteriors, and of the priors no more than as much again on each side."""
    ends = np.array([np.quantile(x, [0.002, 0.998]) for x in posteriors])
    low, high = ends.min(), ends.max()
    width = high - low or abs(high) or 1.0
    for draws in priors:
        ends = np.append(ends, np.quantile(draws, [0.005, 0.995], method="nearest"))
    low, high = max(ends.min(), low - width), min(ends.max(), high + width)
    return low - 0.05 * width, high + 0.05 * width


def _density(draws: np.ndarray, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Estimate a density from the draws near the window, since far tails would flatten it."""
    distance = np.abs(draws - (low + high) / 2)
    reach = max(high - low, np.sort(distance)[:_FEWEST_NEAR][-1])
    near = draws[(distance <= reach) & np.isfinite(draws)]
    if len(near) < 2 or near.min() == near.max():
        return np.empty(0), np.empty(0)
    with warnings.catch_warnings(action="ignore"):  # of its choice of a bandwidth
        grid, density, _ = array_stats.kde(near)
    x = np.linspace(max(low, near.min()), min(high, near.max()), 300)
    x = x if x[0] < x[-1] else x[:0]
    return x, np.interp(x, grid, density) * len(near) / len(draws)


def _is_skewed(posteriors: list[np.ndarray]) -> bool:
    if any(x.dtype.kind != "f" or x.min() <= 0 for x in posteriors):
        return False
    middles, tops = np.array([np.quantile(x, [0.5, 0.998]) for x in posteriors]).T
    return bool(tops.max() > _SKEWED * middles.min())


def _shade(number: int, count: int) -> dict[str, Any]:
    colour = (REFERENCE if count == 1 else line_style(number))["color"]
    return {"color": colour, "alpha": 0.25, "lw": 0}


def _shares(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, counts = np.unique(draws.astype(int), return_counts=True)
    return values, counts / len(draws)


def _whole_numbers(panel: Any, posteriors: _ByFit, priors: _ByFit, count: int) -> None:
    for i, draws in priors.items():
        panel.bar(*_shares(draws), **_shade(i, count))
    for i, draws in posteriors.items():
        values, shares = _shares(draws)
        places, style = values + 0.6 * (i - (count - 1) / 2) / count, line_style(i)
        panel.vlines(places, 0, shares, **style)
        panel.plot(places, shares, "o", ms=4, color=style["color"])
    low, high = _window(*([x.astype(float) for x in s.values()] for s in (posteriors, priors)))
    panel.set(xlim=(low - 0.6, high + 0.6), ylim=(0, None), ylabel="probability")
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def _densities(panel: Any, posteriors: _ByFit, priors: _ByFit, count: int) -> None:
    logs = _is_skewed(list(posteriors.values()))

    def forth(x: Any) -> Any:
        return np.log(np.fmax(x, 1e-300)) if logs else x.astype(float)

    def back(x: Any) -> Any:
        return np.exp(x) if logs else x

    low, high = _window(*([forth(x) for x in side.values()] for side in (posteriors, priors)))
    peak, prior_peak = 0.0, 0.0
    for i, draws in priors.items():
        x, y = _density(forth(draws), low, high)
        panel.fill_between(back(x), y, **_shade(i, count))
        prior_peak = y.max(initial=prior_peak)
    for i, draws in posteriors.items():
        if draws.min() == draws.max():
            panel.axvline(draws[0], **line_style(i))
        else:
            x, y = _density(forth(draws), low, high)
            panel.plot(back(x), y, **line_style(i))
            peak = y.max(initial=peak)
    top = 1.08 * np.clip(prior_peak, peak, 2 * peak) or 1.0
    panel.set(xscale="log" if logs else "linear", xlim=(back(low), back(high)), ylim=(0, top))
    panel.set_yticks([])
    panel.spines["left"].set_visible(False)
    if not logs:
        panel.xaxis.set_major_locator(MaxNLocator(4))
        panel.ticklabel_format(axis="x", useOffset=False)
    if count == 1 and priors:  # say where the prior is, if the picture cannot
        ends = np.quantile(priors[0], [0.05, 0.95], method="nearest")
        first, last = forth(ends)
        if first < low or last > high or last - first < 0.05 * (high - low):
            words = " to ".join(number_text(float(f"{end:.2g}")) for end in ends)
            panel.set_xlabel(f"90% of the prior: {words}", fontsize="small")


def _usable(draws: list[dict[str, np.ndarray]], label: str) -> _ByFit:
    found = {i: x[label][np.isfinite(x[label])] for i, x in enumerate(draws) if label in x}
    return {i: x for i, x in found.items() if len(x)}


def _panel(panel: Any, label: str, variants: list[_Variant]) -> None:
    """Draw one number. Posteriors are lines, and priors are shaded."""
    if posteriors := _usable([variant.posterior for variant in variants], label):
        priors = _usable([variant.prior for variant in variants], label)
        whole = all(x.dtype.kind != "f" for x in posteriors.values())
        (_whole_numbers if whole else _densities)(panel, posteriors, priors, len(variants))


def plot_posteriors(
    fits: Any,
    var_names: str | Sequence[str] | None = None,
    *,
    prior: bool | None = None,
    model: Model | None = None,
    axes: GivenAxes = None,
) -> Figure:
    """Draw a fit's posteriors over its priors, or the posteriors of several variants together.

    Each panel is scaled to the posteriors, so a much wider prior is a low band, with its range
    written below. A value that a variant fixes is a vertical line.

    Parameters
    ----------
    fits : the result of ``fit`` or of ``load``, or a dict of them by name.
    var_names : the variables, or single numbers such as ``"shock_sd[0]"``. By default they are the
        smallest variables that all the fits share, up to 12 numbers.
    prior : whether to shade the priors. By default they are shown for one fit and not for several.
    model : the model of a single fit. By default it is built again from the fit's own record.
    axes : one Axes for each number, to draw into.
    """
    if prior not in (None, True, False):
        raise InputError(f"prior is {prior!r}; use True or False.")
    pairs = _fits(fits, model)
    labels = _labels([posterior_of(idata) for _, idata in pairs.values()], var_names)
    prior = len(pairs) == 1 if prior is None else prior
    variants = [_variant(*pair, labels, prior) for pair in pairs.values()]
    canvas = Canvas(axes, len(labels))
    for panel, label in zip(canvas.grid, labels, strict=True):
        _panel(panel, label, variants)
    canvas.titles(*(series_title("variable", label) for label in labels))
    for i, (name, variant) in enumerate(zip(pairs, variants, strict=True)):
        # Matplotlib leaves out a label that starts with an underscore.
        name = " " * name.startswith("_") + series_title("fit", name)
        canvas.grid[0].plot([], [], label=name or "posterior", **line_style(i))
        if variant.prior:
            shade = _shade(i, len(variants))
            canvas.grid[0].fill_between(
                [], [], label=f"{name}: prior" if name else "prior", **shade
            )
    canvas.legend()
    return canvas.figure
