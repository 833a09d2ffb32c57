"""Reading tables of series from files, as their providers publish them."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import as_dates, spacing, to_frequency
from termzoo.data.core import DataWarning, InputError, check_choice, warn
from termzoo.data.files._layout import Table, find_tables
from termzoo.data.files._source import sheets
from termzoo.data.files._table import to_frame

PathLike = str | os.PathLike[str]


def _chosen(tables: list[Table], wanted: int | str | None) -> Table:
    if not tables:
        raise InputError(
            "It holds no table. It needs a header, then rows of a date such as 1985-01-31 and numbers."
        )
    listing = "; ".join(f"{i} {table.title[:60]}".strip() for i, table in enumerate(tables[:12], 1))
    if wanted is None and len(tables) > 1:
        warn(
            f"The file has several tables: {listing}. Set table (--table) for any but the first.",
            DataWarning,
        )
    if wanted is None:
        return tables[0]
    by_number = [table for i, table in enumerate(tables, 1) if str(i) == str(wanted)]
    found = by_number or [
        table
        for table in tables
        if isinstance(wanted, str) and wanted.lower() in table.title.lower()
    ]
    if len(found) != 1:
        raise InputError(
            f"table is {wanted!r}, which fits {len(found)} of its tables. Choose one: {listing}."
        )
    return found[0]


def _without_gaps(frame: pd.DataFrame, lines: pd.Series, gaps: str) -> pd.DataFrame:
    if (code := spacing(frame.index)) not in ("M", "Q"):
        return frame
    periods = frame.index.to_period(code)
    missing = pd.period_range(periods[0], periods[-1]).difference(periods)
    if len(missing) and gaps == "error":
        at = periods.searchsorted(missing[0])
        raise InputError(
            f"The date column skips {missing[0]} between lines {lines.iloc[at - 1]} and {lines.iloc[at]}, "
            "which would shift the lags. Add the row, or set gaps (--gaps) to fill for empty ones."
        )
    added = missing.start_time if np.median(frame.index.day) <= 15 else missing.end_time.normalize()
    return frame.reindex(as_dates(frame.index.union(added))) if len(missing) else frame


def _joined(frames: list[pd.DataFrame], paths: list[Path]) -> pd.DataFrame:
    codes = {spacing(frame.index) for frame in frames}
    if len(codes) > 1:
        raise InputError(
            "The files differ in frequency. Set frequency (--frequency) to monthly or quarterly."
        )
    if code := codes.pop():  # providers date a period by its first day, its last, or a trading day
        frames = [frame.set_axis(as_dates(frame.index.to_period(code))) for frame in frames]
    names = [name for frame in frames for name in frame.columns]
    for i, (frame, path) in enumerate(zip(frames, paths, strict=True)):
        alone = frame.shape[1] == 1
        frames[i] = frame.rename(
            columns={
                n: path.stem if alone else f"{path.stem} {n}" for n in frame if names.count(n) > 1
            }
        )
    joined = pd.concat(frames, axis=1, sort=True)
    if joined.columns.has_duplicates:
        raise InputError(
            "Two files have the same name and the same series. Leave one out, or rename it."
        )
    if code:
        joined = joined.reindex(
            as_dates(pd.period_range(joined.index[0], joined.index[-1], freq=code))
        )
    joined.attrs = {key: value for frame in frames for key, value in frame.attrs.items()}
    return joined


def read(
    path: PathLike | Sequence[PathLike],
    *,
    table: int | str | None = None,
    frequency: str | None = None,
    rule: str = "last",
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    gaps: str = "error",
) -> pd.DataFrame:
    """Read a file of series as it was downloaded, or several files joined on date.

    It may be text, xlsx, Stata or Parquet, zipped or not, wide or long. The result is indexed by
    date, oldest first, with NaN for missing values. Names that are whole numbers become integers.
    Whatever is ambiguous raises an ``InputError`` that names the option to settle it.

    Parameters
    ----------
    table : among several tables or sheets, a number from 1 or part of a title.
    frequency, rule : as in ``to_frequency``. By default the rows stay as they are.
    date_order : "dmy" or "mdy".
    decimal : "." or ",".
    encoding : a Python codec, such as "cp1251".
    gaps : for a skipped month or quarter, "error", or "fill" with an empty row.
    """
    check_choice("date_order", date_order, (None, "dmy", "mdy"))
    check_choice("decimal", decimal, (None, ".", ","))
    check_choice("gaps", gaps, ("error", "fill"))
    given: Any = path if isinstance(path, list | tuple) else [path]
    if not given or not all(isinstance(one, str | os.PathLike) for one in given):
        raise InputError("Give the path of a file, or a list of paths.")
    paths, frames = [Path(one).expanduser() for one in given], []
    for one in paths:
        try:
            content = sheets(one, encoding)
            chosen = _chosen([found for sheet in content for found in find_tables(sheet)], table)
            notes = " ".join(
                row.cells[0] for sheet in content for row in sheet.rows[:30] if len(row.cells) == 1
            )
            frame = _without_gaps(*to_frame(chosen, notes, date_order, decimal), gaps)
            frames.append(frame if frequency is None else to_frequency(frame, frequency, rule))
        except InputError as error:
            raise InputError(f"{one}: {error}") from error.__cause__
    return frames[0] if len(frames) == 1 else _joined(frames, paths)
