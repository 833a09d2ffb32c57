"""A fit in a few sentences and a small table."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.core import MOST_ROWS, as_html, number_text
from termzoo.diagnostics.summaries._parameters import (
    Element,
    checked_names,
    main_elements,
    named_elements,
    posterior_of,
    size_of,
    split_fit,
)
from termzoo.diagnostics.summaries._verdict import listed, verdict
from termzoo.models.core import read_data, read_record, settings_text, table_text

_MAIN_ROWS, _WIDTH = 20, 88


@dataclass(frozen=True, repr=False, eq=False)
class FitSummary:
    """What ``summary`` gives. Print it, or leave it as the last line of a notebook's cell.

    Attributes
    ----------
    table : the posterior ``mean`` and the ``5%`` and ``95%`` quantiles, with a row for each number.
    converged : whether the draws pass the checks that follow a fit.
    """

    table: pd.DataFrame
    converged: bool
    _title: str
    _paragraphs: tuple[str, ...]
    _caption: str

    def __repr__(self) -> str:
        table = self.table.to_string(
            float_format=lambda x: number_text(x, 4), max_rows=MOST_ROWS, index_names=False
        )
        *above, below = (
            textwrap.fill(text, _WIDTH, break_on_hyphens=False)
            for text in (self._title, *self._paragraphs, self._caption)
        )
        return "\n\n".join([*above, table, below])

    def _repr_html_(self) -> str:
        return as_html(self._title, *self._paragraphs, self.table, self._caption)


def _origin(idata: xr.DataTree) -> tuple[str, list[str]]:
    """Give a title, and sentences on the model and its sample, from the fit's own record."""
    if (record := read_record(idata)) is None:
        return "Fit of a PyMC model", []
    data, priors = read_data(idata, record), record["priors"]
    sentences = [
        f"The sample{f' of {name}' * (len(data) > 1)} has {table_text(frame)}."
        for name, frame in data.items()
        if len(frame)
    ]
    if record["settings"]:
        sentences.append(f"The settings are {settings_text(record['settings'])}.")
    changes = {
        "The model fixes {}.": [name for name, prior in priors.items() if "value" in prior],
        "You chose the prior for {}.": [name for name, x in priors.items() if "value" not in x],
        "You added {} to the graph.": record["additions"],
    }
    sentences += [text.format(listed(names)) for text, names in changes.items() if names]
    return f"Fit of {record['model'].rpartition('.')[2]}", sentences


def _table(posterior: xr.Dataset, chosen: dict[str, Element]) -> pd.DataFrame:
    figures = {}
    for name in dict.fromkeys(element.name for element in chosen.values()):
        draws = posterior[name].to_numpy().astype(float, copy=False)
        with np.errstate(all="ignore"):
            figures[name] = draws.mean(axis=(0, 1)), *np.quantile(draws, [0.05, 0.95], (0, 1))
    rows = [[figure[at] for figure in figures[name]] for name, at in chosen.values()]
    return pd.DataFrame(rows, pd.Index(list(chosen), name="parameter"), ["mean", "5%", "95%"])


def _left_out(posterior: xr.Dataset, chosen: dict[str, Element]) -> str:
    names = [element.name for element in chosen.values()]
    absent = [
        f"{'the rest of ' * (name in names)}{name} ({count:,} number{'s' * (count > 1)})"
        for name, values in posterior.items()
        if (count := size_of(values) - names.count(str(name)))
    ]
    return f" It leaves out {listed(absent)}. Choose with var_names=[...]." if absent else ""


def summary(idata: Any, var_names: str | Sequence[str] | None = None) -> FitSummary:
    """Say what was fitted and whether its draws can be trusted, and tabulate the main parameters.

    Parameters
    ----------
    idata : the result of ``fit``, or of ``load``.
    var_names : the variables for the table, or single numbers by their labels in it. By default
        they are the small variables. The verdict always covers every variable.
    """
    model, idata = split_fit(idata)
    posterior = posterior_of(idata)
    caption = "The table gives each posterior mean, and a range that holds 90% of the probability."
    if var_names is None:
        chosen = main_elements(posterior, _MAIN_ROWS)
        caption += _left_out(posterior, chosen)
    else:
        names = checked_names(var_names, [posterior])
        chosen = {k: v for name in names for k, v in named_elements(posterior, name).items()}
    title, sentences = _origin(idata)
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    sentences.append(
        f"There are {chains * draws:,} draws, from {chains} chain{'s' * (chains > 1)}."
    )
    converged, judgement = verdict(idata, posterior, model)
    paragraphs = " ".join(sentences), judgement
    return FitSummary(_table(posterior, chosen), converged, title, paragraphs, caption)
