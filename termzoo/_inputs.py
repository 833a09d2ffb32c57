"""From a command's files and flags to its data."""

import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from termzoo import _gaps, data
from termzoo._options import Curve, Reading
from termzoo.data.calendars import as_period, frequency_name, periods_per_year, spacing
from termzoo.data.core import warn
from termzoo.data.curves import Choice, choose, face_value
from termzoo.data.curves import maturities as months_of
from termzoo.data.files import number

_WIDE = 20  # the most maturities that a command takes unasked
_PERCENT = {"percent": 1.0, "decimal": 100.0, "bp": 0.01}

_CONVERSIONS: dict[str | None, Callable[..., pd.DataFrame]] = {
    "par": data.par_to_zero,
    "forward": data.forwards_to_zero,
    "price": data.prices_to_zero,
}
Say = Callable[[str], None]


def _note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def table(files: Sequence[Path], reading: Reading, bundled: str = "us_yields") -> pd.DataFrame:
    if files:
        return data.read(list(files), **vars(reading))
    frame = data.load(bundled)
    return data.to_frequency(frame, reading.frequency, reading.rule) if reading.frequency else frame


def _months(frame: pd.DataFrame, text: str | None) -> list[str] | dict[object, str] | None:
    if text is None or "=" not in text:
        return text.split(",") if text else None
    names = {str(name): name for name in frame.columns}
    pairs = (part.rpartition("=")[::2] for part in text.split(","))
    return {names.get(name, name): months for name, months in pairs}


def _priced(curve: pd.DataFrame) -> pd.DataFrame:
    """Leave out the maturities that fall between two periods, as bills do in annual data."""
    if (
        len(curve) < 2
        or (whole := curve.columns * (periods_per_year(curve.index) or 12) % 12 == 0).sum() < 2
    ):
        return curve  # for the model to refuse
    if not whole.all():
        odd = curve.columns[~whole].tolist()
        listed = ", ".join(map(str, odd[:6])) + f" and {len(odd) - 6} more" * (len(odd) > 6)
        said = (
            f"With {frequency_name(curve.index)} data, a maturity must be a whole number of periods"
        )
        warn(f"{said}, so those of these months were left out: {listed}.", data.DataWarning)
    return curve.loc[:, whole]


def _selected(curve: pd.DataFrame, maturities: str | None, say: Say) -> pd.DataFrame:
    if maturities is None:
        if curve.shape[1] <= _WIDE:
            return _priced(curve)
        usual = data.standard_maturities(curve)
        listed = ", ".join(map(str, usual))
        say(f"Of {curve.shape[1]} maturities, keeping those of {listed} months. See --maturities.")
        return curve[usual]
    return named_maturities(curve, maturities)


def named_maturities(curve: pd.DataFrame, maturities: str) -> pd.DataFrame:
    wanted = months_of(maturities.split(","))
    if missing := [months for months in wanted if months not in curve.columns]:
        present = ", ".join(map(str, curve.columns))
        raise data.InputError(f"There is no {missing[0]}-month yield. Choose among {present}.")
    return curve[sorted(wanted)]


def yields(
    files: Sequence[Path],
    reading: Reading,
    options: Curve,
    start: str | None,
    end: str | None,
    missing: str | None = None,
) -> pd.DataFrame:
    curve = curve_from(periodic(table(files, reading), reading, start, end), options, missing)
    if curve.isna().any(axis=None):
        _note(_gaps.account(curve))
    return curve


def periodic(
    frame: pd.DataFrame, reading: Reading, start: str | None, end: str | None, say: Say = _note
) -> pd.DataFrame:
    """Give the rows between two dates. Daily or weekly ones become monthly, unless told otherwise."""
    is_fine = spacing(frame.index) is None and frame.index.to_period("M").has_duplicates
    if is_fine and reading.frequency is None:
        say(f"Taking each month's {reading.rule} value. See --frequency and --rule.")
        frame = data.to_frequency(frame, "monthly", reading.rule)
    return between(frame, start, end)


def between(frame: pd.DataFrame, start: str | None, end: str | None) -> pd.DataFrame:
    if start is not None:
        frame = frame[frame.index >= as_period("--start", start).start_time]
    if end is not None:
        frame = frame[frame.index <= as_period("--end", end).end_time]
    if frame.empty:
        raise data.InputError("No whole period is left in these dates. Use a longer sample.")
    return frame


def chosen_columns(frame: pd.DataFrame, options: Curve) -> Choice:
    return choose(frame, _months(frame, options.months), options.maturity_unit, options.quotes)


def quoted_curve(frame: pd.DataFrame, options: Curve, convert_par: bool = True) -> pd.DataFrame:
    """Give all the yields of a table in percent, converted as the flags say."""
    curve = data.yield_curve(
        frame * _PERCENT[options.units] if options.units != "percent" else frame,
        _months(frame, options.months),
        maturity_unit=options.maturity_unit,
        quotes=options.quotes,
    )
    if options.quotes is None and options.units == "percent" and face_value(curve):
        raise data.InputError(
            "The numbers look like bond prices, not yields. Add --quotes price to convert them, or "
            "--quotes zero if they are yields."
        )
    if options.quotes in _CONVERSIONS and (convert_par or options.quotes != "par"):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This looks like a slip")  # said once already
            curve = _CONVERSIONS[options.quotes](curve)
    return curve


def curve_from(
    frame: pd.DataFrame, options: Curve, missing: str | None, say: Say = _note
) -> pd.DataFrame:
    """Give a curve in percent, saying what was done to get there.

    ``missing`` is "keep" or "cut", or None for a command that can only cut.
    """
    curve = _selected(quoted_curve(frame, options), options.maturities, say)
    if missing == "keep":
        return _gaps.kept(curve, named=options.maturities is not None)
    return _gaps.cut(curve, may_keep=missing is not None)


def lower_bound(text: str) -> str | float | None:
    words = {"auto": "auto", "none": None}
    if text.lower() in words:
        return words[text.lower()]
    if (value := number(text, ".")) is None or pd.isna(value):
        raise data.InputError(f"--lower-bound is {text!r}; use auto, none or a rate in percent.")
    return value
