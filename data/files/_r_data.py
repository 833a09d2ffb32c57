"""R's rda and rds files. They are parsed as data, so no code in them is run."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.core import InputError, check_limit
from termzoo.data.files._sheet import MOST_CELLS, MOST_ROWS, SMALLER, Sheet, check_shape, from_frame

R_MAGIC = re.compile(
    rb"RD[XAB][23]\r?\n[XAB]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}"
)
_TEXT_MARKS = (b"\0\4\0\x09\0\0", b"\0\0\x80\x09\0\0")  # what precedes a text in ASCII or in UTF-8
_MOST_TEXTS = 200_000  # each becomes an object of the parser's, at some cost


def _numbers(values: Any) -> np.ndarray:
    return np.ma.array(values, dtype=float).filled(np.nan)


def _days(values: Any, attrs: Any = None) -> np.ndarray:
    return pd.to_datetime(np.floor(_numbers(values)), unit="D").to_numpy()


def _instants(seconds: Any, attrs: Any) -> np.ndarray:
    """Give the days of some instants. With no time zone, a local midnight is the nearest day."""
    times = pd.to_datetime(_numbers(seconds), unit="s", utc=True)
    if zone := next(iter(attrs.get("tzone", attrs.get(".indexTZ", ()))), ""):
        return times.tz_convert(str(zone)).tz_localize(None).floor("D").to_numpy()
    return (times.tz_localize(None) + pd.Timedelta(hours=12, seconds=-1)).floor("D").to_numpy()


def _periods(years: Any, count: int) -> np.ndarray:
    whole, part = np.divmod(np.round(_numbers(years) * count).astype(int), count)
    mark = {1: "{}", 4: "{}Q{}", 12: "{}-{:02}"}[count]
    return np.array([mark.format(*pair) for pair in zip(whole, part + 1, strict=True)])


def _table(values: Any, attrs: Any, dates: Any) -> pd.DataFrame:
    numbers = _numbers(np.asarray(values) if hasattr(values, "dims") else values)
    numbers = numbers.reshape(len(dates), -1)
    names = attrs.get("dimnames", [None, None])
    names = list(names.values() if isinstance(names, dict) else names)[1]
    names = [f"V{i + 1}" for i in range(numbers.shape[1])] if names is None else list(names)
    return pd.DataFrame(numbers, pd.Index(dates, name="date"), names)


def _time_series(values: Any, attrs: Any) -> Any:
    start, _, count = attrs["tsp"]
    if count not in (1, 4, 12):
        return None
    return _table(values, attrs, _periods(start + np.arange(len(values)) / count, int(count)))


def _constructors() -> dict[Any, Callable[..., Any]]:
    from rdata.conversion import DEFAULT_CLASS_MAP

    return dict(DEFAULT_CLASS_MAP) | {
        "Date": _days,
        "POSIXct": _instants,
        "yearmon": lambda years, attrs: _periods(years, 12),
        "yearqtr": lambda years, attrs: _periods(years, 4),
        "ts": _time_series,
        "zoo": lambda values, attrs: _table(values, attrs, attrs["index"]),
        "xts": lambda values, attrs: _table(values, attrs, _instants(attrs["index"], attrs)),
    }


def _within_limits(expand: Callable[..., Any]) -> Callable[..., Any]:
    """Guard a sequence such as 1:n, which takes a few bytes however long it is."""

    def checked(state: Any) -> Any:
        check_limit("rows", int(state.value[0]), MOST_ROWS, SMALLER)
        return expand(state)

    return checked


def _as_frame(found: Any) -> pd.DataFrame | None:
    if getattr(found, "ndim", 0) == 2 and hasattr(found, "dims"):  # a matrix with names
        found = found.to_pandas().rename_axis(index=None, columns=None)
    if not isinstance(found, pd.DataFrame):
        return None
    check_shape(*found.shape)
    numbered = pd.api.types.is_integer_dtype(found.index)
    return found.reset_index(drop=True) if numbered else found.rename_axis(found.index.name or "")


def r_sheets(content: bytes, encoding: str | None) -> list[Sheet]:
    """Give each data frame, matrix or time series in the file."""
    from rdata import conversion, parser

    check_limit("cells", len(content) // 9, MOST_CELLS, SMALLER)
    texts = sum(map(content.count, _TEXT_MARKS))
    check_limit(
        "texts", texts, _MOST_TEXTS, "Store dates as Date and names as factors, or use CSV."
    )
    compact = {
        name: _within_limits(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes such as a tibble's, which add nothing
        parsed = parser.parse_data(content, altrep_constructor_dict=compact)
        found = conversion.convert(parsed, _constructors(), default_encoding=encoding or "utf-8")
    named = found.items() if isinstance(found, dict) else [("", found)]
    frames = ((str(name), _as_frame(value)) for name, value in named)
    if not (sheets := [from_frame(frame, name) for name, frame in frames if frame is not None]):
        raise InputError("It holds no data frame or time series. Save one, with a column of dates.")
    return sheets
