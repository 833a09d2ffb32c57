"""The checks that every model makes of its data, before any sampling."""

from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import as_dates, months_per_period, periods_of
from termzoo.data.core import InputError, check_limit
from termzoo.data.curves import maturities

_MOST_ROWS, _MOST_COLUMNS = 50_000, 2_000


def as_numbers(column: pd.Series) -> pd.Series:
    """Convert a date-indexed column to floats, naming the first cell that is no finite number."""
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    wrong = (numbers.isna() & column.notna()) | np.isinf(numbers)
    if column.dtype.kind in "Mm" or wrong.any():
        at, name = int(np.argmax(wrong)), np.asarray(column.name).tolist()
        raise InputError(
            f"Column {name!r} holds {str(column.iloc[at])!r} on {column.index[at]:%Y-%m-%d}. "
            "Put a number there, or leave the cell empty."
        )
    return column.where(column.notna(), np.nan).astype(float)  # exact, unlike to_numeric


def dated_numbers(data: Any) -> pd.DataFrame:
    """Give a float copy of a table with regular dates."""
    if isinstance(data, pd.Series):
        data = data.to_frame("series" if data.name is None else data.name)
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"The data are a {type(data).__name__}. Pass a pandas object indexed by date, "
            "such as termzoo.data.read gives."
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
    dated = data.set_axis(as_dates(data.index))
    months_per_period(dated.index)
    if (dated.dtypes == np.float64).all() and not np.isinf(values := dated.to_numpy()).any():
        return pd.DataFrame(dict(zip(dated.columns.tolist(), values.T, strict=True)), dated.index)
    return pd.DataFrame({name: as_numbers(dated[name]) for name in dated.columns.tolist()})


def checked_panel(data: Any, missing_ok: bool = False) -> pd.DataFrame:
    """Like ``dated_numbers``, for a table whose columns must all carry information."""
    frame = dated_numbers(data)
    earlier: dict[bytes, Any] = {}
    for name in frame.columns.tolist():
        column = frame[name]
        if column.isna().all():
            raise InputError(f"Column {name!r} is empty. Drop it.")
        if column.hasnans and not missing_ok:
            raise InputError(
                f"Column {name!r} lacks {column.isna().sum()} of its values, the first on "
                f"{column.isna().idxmax():%Y-%m-%d}. Fill them, drop the column or shorten the sample."
            )
        if column.nunique() == 1:
            raise InputError(f"Column {name!r} is constant. Drop it.")
        if (twin := earlier.setdefault(column.to_numpy().tobytes(), name)) != name:
            raise InputError(f"Columns {twin!r} and {name!r} hold the same numbers. Drop one.")
    return frame


def checked_series(series: Any, name: str) -> pd.DataFrame:
    """Like ``checked_panel``, for exactly one column."""
    frame = checked_panel(series)
    if frame.shape[1] != 1:
        raise InputError(f"{name} has {frame.shape[1]} columns. Pass one, as in frame[column].")
    return frame


def aligned(frame: pd.DataFrame, reference: pd.DataFrame, name: str) -> pd.DataFrame:
    """Give the rows for the reference's periods, under its dates. Days within a period may differ."""
    months = months_per_period(reference.index)
    if months_per_period(frame.index) != months:
        raise InputError(f"{name} has another frequency. Make all series monthly or all quarterly.")
    positions = periods_of(frame.index).get_indexer(periods_of(reference.index))
    if (positions < 0).any():
        raise InputError(
            f"{name} has no value for {reference.index[positions.argmin()]:%Y-%m}. Cut the series "
            "to the dates that they share."
        )
    return checked_panel(frame.iloc[positions].set_axis(reference.index))


def checked_yields(yields: Any, missing_ok: bool = False) -> pd.DataFrame:
    """Like ``checked_panel``, with columns renamed to months and put in order of maturity."""
    frame = checked_panel(yields, missing_ok)
    frame.columns = pd.Index(maturities(frame.columns), name="maturity")
    if (codes := frame <= -99).any(axis=None):
        date, months = codes.stack().idxmax()
        raise InputError(
            f"The {months}-month yield is {frame.loc[date, months]:g} on {date:%Y-%m-%d}. If that marks a "
            "missing value, leave the cell empty; if it is in basis points, divide by 100."
        )
    step = months_per_period(frame.index)
    if odd := [months for months in frame.columns if months % step]:
        raise InputError(
            f"The {odd[0]}-month yield is not a whole number of quarters. Drop it, or use monthly data."
        )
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
