"""The checks that every model makes of its data, before any sampling."""

from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import (
    NUMBER,
    SET_THE_INDEX,
    as_index,
    date_names,
    frequency_name,
    rows_for,
    whole_periods,
)
from termzoo.data.core import InputError, check_limit
from termzoo.data.curves import maturities

_MOST_ROWS, _MOST_COLUMNS = 50_000, 2_000
_DATE_COLUMNS = ("date", "dates", "year", "quarter", "month", "observation_date", "time_period")


def _when(label: Any) -> str:
    return f"on {label:%Y-%m-%d}" if isinstance(label, pd.Timestamp) else f"in row {label}"


def as_numbers(column: pd.Series) -> pd.Series:
    """Convert a date-indexed column to floats, naming the first cell that is no finite number."""
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    wrong = (numbers.isna() & column.notna()) | np.isinf(numbers)
    if column.dtype.kind in "Mm" or wrong.any():
        at, name = int(np.argmax(wrong)), np.asarray(column.name).tolist()
        raise InputError(
            f"Column {name!r} holds {str(column.iloc[at])!r} {_when(column.index[at])}. "
            "Put a number there, or leave the cell empty."
        )
    return column.where(column.notna(), np.nan).astype(float)  # exact, unlike to_numeric


def _indexed(data: pd.DataFrame) -> pd.DataFrame:
    """Give the table under regular dates or numbers, unless its dates were left in a column."""
    index = as_index(data.index)
    for name, dtype in data.dtypes.items() if index.name == NUMBER else ():
        if dtype.kind == "M" or str(name).lower() in _DATE_COLUMNS:
            raise InputError(
                f"The rows are not indexed by date, but there is a column {name!r}. {SET_THE_INDEX}"
            )
    frequency_name(index)
    return data.set_axis(index)


def dated_numbers(data: Any) -> pd.DataFrame:
    """Give a float copy of a table with regular dates. Rows that have no dates are numbered."""
    if isinstance(data, np.ndarray):
        if data.ndim not in (1, 2):
            raise InputError(
                f"The array has {data.ndim} dimensions. Give it a row for each period and a "
                "column for each series."
            )
        data = pd.Series(data) if data.ndim == 1 else pd.DataFrame(data)
    if isinstance(data, pd.Series):
        data = data.to_frame("series" if data.name is None else data.name)
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"The data are a {type(data).__name__}. Pass a pandas object indexed by date, "
            "such as termzoo.data.read gives, or a NumPy array."
        )
    if data.columns.empty:
        raise InputError("The table has no columns. Pass at least one series.")
    check_limit("rows", len(data), _MOST_ROWS, "Use a shorter sample.")
    check_limit("columns", data.shape[1], _MOST_COLUMNS, "Use fewer series.")
    if {type(name) for name in data.columns.tolist()} not in ({str}, {int}, {float}):
        data = data.set_axis([str(name) for name in data.columns], axis=1)  # as netCDF needs
    if data.columns.has_duplicates:
        twice = data.columns[data.columns.duplicated()].tolist()[0]
        raise InputError(f"There are two columns named {twice!r}. Drop or rename one.")
    dated = _indexed(data)
    if (dated.dtypes == np.float64).all() and not np.isinf(values := dated.to_numpy()).any():
        return pd.DataFrame(dict(zip(dated.columns.tolist(), values.T, strict=True)), dated.index)
    return pd.DataFrame({name: as_numbers(dated[name]) for name in dated.columns.tolist()})


def checked_panel(data: Any, missing_ok: bool = False) -> pd.DataFrame:
    """Like ``dated_numbers``, for a table whose columns must all carry information."""
    frame = dated_numbers(data)
    earlier: dict[bytes, Any] = {}
    for name, column in zip(frame.columns.tolist(), frame.to_numpy().T, strict=True):
        if (gaps := np.isnan(column)).all():
            raise InputError(f"Column {name!r} is empty. Drop it.")
        if gaps.any() and not missing_ok:
            raise InputError(
                f"Column {name!r} lacks {gaps.sum()} of its values, the first "
                f"{_when(frame.index[gaps.argmax()])}. Fill them, drop the column or shorten the sample."
            )
        if not np.ptp(column[~gaps]):
            raise InputError(f"Column {name!r} is constant. Drop it.")
        if (twin := earlier.setdefault(column.tobytes(), name)) != name:
            raise InputError(f"Columns {twin!r} and {name!r} hold the same numbers. Drop one.")
    return frame


def checked_series(series: Any, name: str) -> pd.DataFrame:
    """Like ``checked_panel``, for exactly one column."""
    frame = checked_panel(series)
    if frame.shape[1] != 1:
        raise InputError(f"{name} has {frame.shape[1]} columns. Pass one, as in frame[column].")
    return frame


def aligned(
    frame: pd.DataFrame, reference: pd.DataFrame, name: str, missing_ok: bool = False
) -> pd.DataFrame:
    """Give the rows for the reference's periods, under its dates. Days within a period may differ."""
    own, wanted = frequency_name(frame.index), frequency_name(reference.index)
    if own != wanted:
        raise InputError(f"{name} has another frequency: it is {own}. Make all series {wanted}.")
    positions = rows_for(reference.index, frame.index, reference.index)
    if (positions < 0).any():
        raise InputError(
            f"{name} has no value for {date_names(reference.index)[positions.argmin()]}. Cut the series "
            "to the dates that they share."
        )
    return checked_panel(frame.iloc[positions].set_axis(reference.index), missing_ok)


def checked_yields(yields: Any, missing_ok: bool = False, *, priced: bool = True) -> pd.DataFrame:
    """Like ``checked_panel``, with columns renamed to months and put in order of maturity.

    If bonds are ``priced`` one period at a time, each maturity must be a whole number of periods.
    """
    frame = checked_panel(yields, missing_ok)
    whole_periods([], frame.index)  # an array's columns are no maturities, but dates come first
    frame.columns = pd.Index(maturities(frame.columns), name="maturity")
    if (codes := frame <= -99).any(axis=None):
        date, months = codes.stack().idxmax()
        raise InputError(
            f"The {months}-month yield is {frame.loc[date, months]:g} on {date:%Y-%m-%d}. If that marks a "
            "missing value, leave the cell empty; if it is in basis points, divide by 100."
        )
    whole_periods(frame.columns if priced else [], frame.index)
    return frame.sort_index(axis=1)


def check_rows(frame: pd.DataFrame, least: int, remedy: str) -> None:
    if len(frame) < least:
        raise InputError(f"There are {len(frame)} rows but this model needs {least}. {remedy}")


def check_not_collinear(rows: np.ndarray, names: list[Any]) -> None:
    """Refuse a design matrix with a column that the earlier ones all but determine."""
    scaled = rows / np.maximum(np.linalg.norm(rows, axis=0), 1e-300)
    fresh = np.abs(np.diag(np.linalg.qr(scaled, mode="r")))
    if fresh.min() < 3e-7:
        raise InputError(
            f"Column {names[int(np.argmax(fresh < 3e-7))]!r} is an exact combination of other "
            "columns or of lags, as interpolated values are. Drop it."
        )
