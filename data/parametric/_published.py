"""Curves from the parameters that central banks publish."""

import re
from typing import Any

import pandas as pd

from termzoo.data.checks import as_numbers
from termzoo.data.core import DataWarning, InputError, check_count, warn
from termzoo.data.curves import columns_of, convert_compounding, plain
from termzoo.data.parametric._curve import NAMES, ParametricCurve, some_dates

_BUNDESBANK = re.compile(r"^bb\S*\.zst\.(?P<kind>[bt])(?P<number>\d)\.\S*(?<!flags)$")
_PATTERNS = (
    _BUNDESBANK,
    re.compile(
        r"(?<![a-z])(?P<kind>beta|tau|β|τ)[ _-]?(?P<number>\d)?(?![a-z\d])(?!.*(flag|status))"
    ),
    re.compile(r"^(?P<kind>[bt])_?(?P<number>\d)$"),
)
_UNUSED = -999.99  # the Federal Reserve's mark for a tau that a date does not have


def parameter_columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    """Give the columns that are named like each parameter."""
    found: dict[str, list[Any]] = {}
    for label in table.columns:
        if match := next(filter(None, (p.search(plain(label)) for p in _PATTERNS)), None):
            kind = "beta" if match["kind"][0] in "bβ" else "tau"
            found.setdefault(kind + (match["number"] or "1" * (kind == "tau")), []).append(label)
    return {name: found[name] for name in NAMES if name in found}


def _chosen(table: pd.DataFrame) -> dict[str, Any]:
    found = parameter_columns(table)
    wanted = NAMES if {"beta3", "tau2"} & set(found) else [*NAMES[:3], "tau1"]
    if lacking := [name for name in wanted if name not in found]:
        raise InputError(
            f"No column is named like {', '.join(lacking)}. Name the parameters {', '.join(NAMES)}, "
            "with the taus in years. If each has its own file, pass all of them to read as a list."
        )
    for name, (first, *others) in found.items():
        if others:
            raise InputError(
                f"Columns {first!r} and {others[0]!r} are both {name}. Keep those of one curve."
            )
    return {name: labels[0] for name, labels in found.items()}


def _own_yields(table: pd.DataFrame, compounding: int | str) -> pd.DataFrame | None:
    """Give the zero yields that stand beside the parameters, which show how far each curve reaches."""
    zeros = {
        round(column.term.months): as_numbers(table[column.label])
        for column in columns_of(table)
        if column.kind == "zero" and column.term and table[column.label].notna().any()
    }
    if len(zeros) < 4:
        return None
    frame = pd.DataFrame(zeros).sort_index(axis=1).rename_axis(columns="maturity")
    return convert_compounding(frame, compounding)


def curve_from_parameters(
    table: pd.DataFrame, *, compounding: int | str | None = None
) -> ParametricCurve:
    """Build curves from published Svensson or Nelson-Siegel parameters.

    Parameters
    ----------
    table : as ``read`` gives the files of the Federal Reserve, the ECB or the Bundesbank; or any with
        columns beta0 to beta3 in percent, and tau1 and tau2 in years.
    compounding : how many times a year the formula's yields are compounded, if not continuously.
        They are then converted. The Bundesbank's are compounded once.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError("The parameters must be a table by date, such as termzoo.data.read gives.")
    chosen = _chosen(table)
    if compounding is None and _BUNDESBANK.search(plain(chosen["beta0"])):
        warn(
            "The Bundesbank's yields are compounded once a year, and are given as it publishes them. "
            "For continuous compounding, which models assume, pass compounding=1 (--compounding 1).",
            DataWarning,
        )
    times = compounding or "continuous"
    times = times if times == "continuous" else check_count("compounding", times)
    values = pd.DataFrame({name: as_numbers(table[label]) for name, label in chosen.items()})
    values = values.where(values != _UNUSED).reindex(columns=NAMES)
    simple = (values["beta3"].fillna(0.0) == 0) & ~(values["tau2"] > 0)
    values.loc[simple, ["beta3", "tau2"]] = 0.0, float("nan")
    whole = values.notna().sum(axis=1) == len(NAMES) - simple
    if (wrong := whole & (values[["tau1", "tau2"]] <= 0).any(axis=1)).any():
        dates = some_dates(table.index, wrong.to_numpy())
        raise InputError(f"A tau is not positive on {dates}. Correct it, or leave the cell empty.")
    if not whole.any():
        raise InputError("No date has all of its parameters. Check the file's columns.")
    if (partial := ~whole & values.drop(columns="beta3").notna().any(axis=1)).any():
        dates = some_dates(table.index, partial.to_numpy())
        warn(f"Some parameters are missing on {dates}, so those rows are empty.", DataWarning)
    return ParametricCurve(
        values.where(whole, axis=0), _own_yields(table, times), compounding=times
    )
