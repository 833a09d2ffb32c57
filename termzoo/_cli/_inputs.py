"""From a command's files and flags to its data."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from termzoo import data
from termzoo._cli._options import Curve, Reading
from termzoo.data.calendars import as_period, spacing
from termzoo.data.curves import maturities as months_of

_USUAL = [3, 12, 24, 36, 60, 84, 120]
_PERCENT = {"percent": 1.0, "decimal": 100.0, "bp": 0.01}


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def table(files: Sequence[Path], reading: Reading) -> pd.DataFrame:
    if files:
        return data.read(list(files), **vars(reading))
    frame = data.load("us_yields")
    return data.to_frequency(frame, reading.frequency, reading.rule) if reading.frequency else frame


def _months(frame: pd.DataFrame, text: str | None) -> list[str] | dict[object, str] | None:
    if text is None or "=" not in text:
        return text.split(",") if text else None
    names = {str(name): name for name in frame.columns}
    pairs = (part.rpartition("=")[::2] for part in text.split(","))
    return {names.get(name, name): months for name, months in pairs}


def _selected(curve: pd.DataFrame, maturities: str | None) -> pd.DataFrame:
    if maturities is None:
        usual = curve.columns.intersection(_USUAL)
        if curve.shape[1] <= 20 or len(usual) < 4:
            return curve
        _note(
            f"Of {curve.shape[1]} maturities, keeping {', '.join(map(str, usual))}. See --maturities."
        )
        return curve[usual]
    wanted = months_of(maturities.split(","))
    if missing := [months for months in wanted if months not in curve.columns]:
        present = ", ".join(map(str, curve.columns))
        raise data.InputError(f"There is no {missing[0]}-month yield. Choose among {present}.")
    return curve[sorted(wanted)]


def yields(
    files: Sequence[Path], reading: Reading, options: Curve, start: str | None, end: str | None
) -> pd.DataFrame:
    """Give a monthly or quarterly curve in percent, saying what was done to get there."""
    frame = table(files, reading)
    if spacing(frame.index) is None and frame.index.to_period("M").has_duplicates:
        _note(f"Taking each month's {reading.rule} value. See --frequency and --rule.")
        frame = data.to_frequency(frame, "monthly", reading.rule)
    if start is not None:
        frame = frame[frame.index >= as_period("--start", start).start_time]
    if end is not None:
        frame = frame[frame.index <= as_period("--end", end).end_time]
    if frame.empty:
        raise data.InputError("No whole period is left in these dates. Use a longer sample.")
    curve = data.yield_curve(frame, _months(frame, options.months))
    if left_out := frame.shape[1] - curve.shape[1]:
        _note(f"{left_out} columns are empty or are not named by a maturity, and were left out.")
    curve = curve.mul(_PERCENT[options.units])
    curve = _selected(
        data.par_to_zero(curve) if options.quotes == "par" else curve, options.maturities
    )
    if options.quotes == "zero":
        curve.attrs |= {"par": False, "discount": []}
    whole = curve.index[curve.notna().all(axis=1)]
    if len(whole) and (whole[0], whole[-1]) != (curve.index[0], curve.index[-1]):
        message = f"Only {whole[0]:%Y-%m} to {whole[-1]:%Y-%m} has every maturity, so the rest was left out."
        warnings.warn(f"{message} See --maturities.", data.DataWarning, stacklevel=1)
        curve = curve.loc[whole[0] : whole[-1]]
    return curve
