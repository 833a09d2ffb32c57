"""The work of ``termzoo read``."""

import contextlib
from pathlib import Path

import pandas as pd

from termzoo import _inputs, data
from termzoo._options import Curve
from termzoo.data.calendars import frequency_name, spacing
from termzoo.data.curves import account, slips, sources

_WORDS = {"M": "monthly", "Q": "quarterly", "Y": "yearly", None: "daily or irregular"}


def _calendar(dates: pd.DatetimeIndex) -> str:
    with contextlib.suppress(data.InputError):
        if (name := frequency_name(dates)) in ("weekly", "half-yearly"):
            return name
    return _WORDS[spacing(dates)]


def _curve_lines(frame: pd.DataFrame, options: Curve) -> list[str]:
    try:
        choice = _inputs.chosen_columns(frame, options)
    except data.InputError as error:
        return [f"It cannot be used as a yield curve yet. {error}"]
    found = account(frame, choice, options.quotes)
    width = min(max(len(name) for name, _, _ in found.maturities), 40)
    doubts = [doubt for doubt in choice.doubts if "left out of the curve" not in doubt]
    doubts.append(slips(frame[[column.label for column in choice.kept]]))
    return [
        f"Kind of rate: {found.kind}",
        f"Units: {found.units if options.units == 'percent' else f'{options.units} (as given)'}",
        "Maturities, with the evidence for each:",
        *(f"  {name:{width}}  {months:4} months  {why}" for name, months, why in found.maturities),
        f"Left out of the curve: {found.left_out or 'nothing'}",
        *(f"Note: {doubt}" for doubt in doubts if doubt),
    ]


def run(frame: pd.DataFrame, options: Curve, output: Path | None, overwrite: bool) -> None:
    if output is not None and output.exists() and not overwrite:
        raise data.InputError(f"{output} exists. Add --overwrite, or choose another --output.")
    print(
        f"{len(frame)} {_calendar(frame.index)} rows from {frame.index[0]:%Y-%m-%d} to "
        f"{frame.index[-1]:%Y-%m-%d}, {frame.shape[1]} series, {frame.isna().sum().sum()} missing values"
    )
    print(frame.to_string(max_rows=10, max_cols=12))
    print("", *sources(frame), *_curve_lines(frame, options), sep="\n")
    if output is not None:
        data.write(frame, output)
