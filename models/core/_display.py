"""What a notebook shows of a model: its sample, its settings, its priors and its samplers."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import pymc as pm
from pymc.sampling.mcmc import assign_step_methods

from termzoo.data.calendars import date_names, frequency_name
from termzoo.data.core import InputError, as_html
from termzoo.models.core._prior_text import prior_text, values_text
from termzoo.models.priors import is_distribution
from termzoo.models.running import SamplerWarning
from termzoo.models.sampling import variable_sizes

if TYPE_CHECKING:
    from termzoo.models.core._base import Model

_MOST_COLUMNS = 12
_SHOWN: WeakKeyDictionary[pm.Model, tuple[Any, str]] = WeakKeyDictionary()


def table_text(frame: pd.DataFrame) -> str:
    """Say in a phrase which dates and columns a table has."""
    dates, calendar = date_names(frame.index), ""
    with contextlib.suppress(InputError):  # a survey's dates need not be regular
        calendar = f"{frequency_name(frame.index)} "
    names = [str(name) for name in frame.columns]
    if len(names) > _MOST_COLUMNS:
        names = [*names[:3], "...", f"{names[-1]} ({len(names)} in all)"]
    text = f"{len(frame):,} {calendar}rows from {dates[0]} to {dates[-1]}"
    text += f", with the column{'s' * (len(names) > 1)} {', '.join(names)}"
    gaps = int(frame.isna().to_numpy().sum())
    return text + f", and {gaps:,} empty cell{'s' * (gaps > 1)}" * bool(gaps)


def settings_text(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in settings.items())


def _sample(model: "Model") -> list[str]:
    lines = [
        f"Sample{f' ({name})' * (len(model._data) > 1)}: {table_text(frame)}."
        for name, frame in model._data.items()
        if len(frame)
    ]
    return lines + [f"Settings: {settings_text(model._settings)}."] * bool(model._settings)


def _single(steps: Any) -> Iterator[Any]:
    for step in steps:
        yield from _single(step.methods) if isinstance(step, pm.CompoundStep) else [step]


def _samplers(model: "Model") -> tuple[dict[str, str], list[str]]:
    """Name the steps that ``fit`` would give each variable, and say what it would warn of."""
    graph = model._graph
    if model._lost_priors:
        return {}, [
            f"The file could not hold the priors for {', '.join(model._lost_priors)}, so this model "
            "can forecast but has no samplers. To fit again, use load(path, priors={...})."
        ]
    if model._has_closed_form() and not model._alterations():
        return {rv.name: "exact draws" for rv in graph.free_RVs}, []
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            steps = model.steps()
            rest = assign_step_methods(graph, steps)[1]
        except Exception as error:  # in a user's plan_steps; the priors are still worth showing
            return {}, [f"The samplers could not be chosen. {type(error).__name__}: {error}"]
    chosen = [(type(step).__name__, step.vars) for step in _single(steps)]
    chosen += [(f"PyMC's {method.__name__}", values) for method, values in rest.items()]
    names = {
        rv.name: ", ".join(dict.fromkeys(n for n, own in chosen if graph.rvs_to_values[rv] in own))
        for rv in graph.free_RVs
    }
    return names, [str(x.message) for x in caught if issubclass(x.category, SamplerWarning)]


def _priors(model: "Model", samplers: Mapping[str, str]) -> pd.DataFrame:
    graph, given, added = model._graph, model._priors.given, model._additions()
    sizes, named, rows = variable_sizes(graph), set(graph.basic_RVs), {}
    for rv in graph.free_RVs:
        source = "replaced" if rv.name in given else "added" if rv.name in added else "default"
        text = prior_text(rv, named)
        rows[rv.name] = sizes[rv.name] or np.nan, text, source, samplers.get(rv.name, "")
    held = {x.name: x.get_value() for x in graph.data_vars}
    for name in (name for name in model.prior_names if name not in rows):
        value = held.get(name, held.get(f"fixed_{name}", given.get(name)))
        if is_distribution(value):
            rows[name] = np.nan, prior_text(value, named), "replaced", "not sampled"
        elif value is not None:
            rows[name] = np.size(value), values_text(value), "fixed", ""
    for name in model._lost_priors:  # the graph holds the default in their place
        rows[name] = sizes.get(name, np.nan), "not saved in the file", "replaced", ""
    columns = ["size", "prior", "status", "sampler"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="variable"), columns)


def _notes(model: "Model") -> list[str]:
    lists = {
        "Use priors= to replace or fix any of: {}.": model.prior_names,
        "These potentials also enter the density: {}.": [x.name for x in model._graph.potentials],
        "The saved fit also had {}, added by hand, which this graph lacks.": [
            name for name in model._lost_additions if name not in model._graph
        ],
    }
    return [text.format(", ".join(names)) for text, names in lists.items() if names]


def model_html(model: "Model") -> str:
    """Describe a model. Choosing its steps takes a moment, so that is repeated only after a change."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        graph = model._graph
        state = list(graph.named_vars), [hash(x.get_value().tobytes()) for x in graph.data_vars]
        if graph not in _SHOWN or _SHOWN[graph][0] != state:
            samplers, remarks = _samplers(model)
            purpose = inspect.cleandoc(type(model).__doc__ or "").partition("\n\n")[0]
            parts = [*_sample(model), _priors(model, samplers), *remarks, *_notes(model)]
            _SHOWN[graph] = state, as_html(type(model).__name__, purpose.replace("``", ""), *parts)
    return _SHOWN[graph][1]
