"""From a command's arguments to its data."""

import contextlib
from pathlib import Path

import pandas as pd

from termzoo import data
from termzoo.data._dates import as_period
from termzoo.data._maturities import maturities as months_of


def yields(
    file: Path | None, maturities: str | None, start: str | None, end: str | None
) -> pd.DataFrame:
    frame = data.load("us_yields") if file is None else data.read(file)
    if start is not None:
        frame = frame[frame.index >= as_period("--start", start).start_time]
    if end is not None:
        frame = frame[frame.index <= as_period("--end", end).end_time]
    if maturities is not None:
        present = {}
        for label in frame.columns:
            with contextlib.suppress(data.InputError):  # other columns are about to be dropped
                present[label] = months_of([label])[0]
        wanted = months_of(maturities.split(","))
        if missing := [months for months in wanted if months not in present.values()]:
            raise data.InputError(
                f"There is no {missing[0]}-month yield. Choose among {', '.join(map(str, present))}."
            )
        frame = frame[[label for label, months in present.items() if months in wanted]]
    return frame
