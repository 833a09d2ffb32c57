"""Reading tables of series from files, as their providers publish them."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.calendars import as_dates, spacing, to_frequency
from termzoo.data.core import DataWarning, InputError, check_choice, warn
from termzoo.data.curves import origins, with_origins
from termzoo.data.files._choice import chosen, tables_in
from termzoo.data.files._date_text import DateRules
from termzoo.data.files._layout import Table
from termzoo.data.files._middle import UnusualError
from termzoo.data.files._source import reporting_damage, sheets
from termzoo.data.files._table import Read, to_frame

PathLike = str | os.PathLike[str]


def _read_file(
    path: Path,
    wanted: int | str | None,
    encoding: str | None,
    rules: DateRules,
    decimal: str | None,
) -> Read:
    content = sheets(path, encoding)

    def converted(table: Table) -> Read:
        return to_frame(table, path.name, content, rules, decimal)

    if len(content) == 1 and content[0].middle is not None:
        with contextlib.suppress(InputError, UnusualError):  # the general way locates any fault
            if len(tables := tables_in(content)) == 1:
                return converted(chosen(tables, wanted, converted))
    with reporting_damage():
        content = [s.middle.whole()._replace(name=s.name) if s.middle else s for s in content]
    return converted(chosen(tables_in(content), wanted, converted))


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
    found = []
    for i, (frame, path) in enumerate(zip(frames, paths, strict=True)):
        alone = frame.shape[1] == 1
        new = {n: path.stem if alone else f"{path.stem} {n}" for n in frame if names.count(n) > 1}
        frames[i], (origin,) = frame.rename(columns=new), origins(frame)
        notes = {
            str(new.get(n, n)): origin.columns[str(n)] + [("", str(n))] * (n in new) for n in frame
        }
        found.append(origin._replace(columns=notes))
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
    return with_origins(joined, found)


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
    calendar: str | None = None,
) -> pd.DataFrame:
    """Read a file of series as it was downloaded, or several files joined on date.

    It may be text, a workbook, or data of R, Stata or Parquet, wide or long. The result is indexed by
    date, oldest first, with NaN for missing values. Names that are whole numbers become integers.
    Titles and other notes on the columns go into its ``attrs``, where ``yield_curve`` finds them.
    Whatever is ambiguous raises an ``InputError`` that names the option to settle it.

    Parameters
    ----------
    table : among several tables or sheets, a number from 1 or part of a title. By default it is
        the spot curve if there is one, and else the first.
    frequency, rule : as in ``to_frequency``. By default the rows stay as they are.
    date_order : "dmy" or "mdy".
    decimal : "." or ",".
    encoding : a Python codec, such as "cp1251".
    gaps : for a skipped month or quarter, "error", or "fill" with an empty row.
    calendar : "gregorian" or "buddhist", if the years are far from ours.
    """
    check_choice("calendar", calendar, (None, "gregorian", "buddhist"))
    check_choice("date_order", date_order, (None, "dmy", "mdy"))
    check_choice("decimal", decimal, (None, ".", ","))
    check_choice("gaps", gaps, ("error", "fill"))
    given: Any = path if isinstance(path, list | tuple) else [path]
    if not given or not all(isinstance(one, str | os.PathLike) for one in given):
        raise InputError("Give the path of a file, or a list of paths.")
    paths, frames = [Path(one).expanduser() for one in given], []
    for one in paths:
        try:
            found = _read_file(one, table, encoding, DateRules(date_order, calendar), decimal)
            for doubt in found.doubts:
                warn(doubt, DataWarning)
            frame = with_origins(_without_gaps(found.frame, found.lines, gaps), [found.origin])
            frames.append(frame if frequency is None else to_frequency(frame, frequency, rule))
        except InputError as error:
            raise InputError(f"{one}: {error}") from error.__cause__
    return frames[0] if len(frames) == 1 else _joined(frames, paths)
