"""The work of ``termzoo read``."""

from pathlib import Path

import pandas as pd

from termzoo import data
from termzoo.data.calendars import spacing

_WORDS = {"M": "monthly", "Q": "quarterly", "Y": "yearly", None: "daily or irregular"}


def run(frame: pd.DataFrame, output: Path | None, overwrite: bool) -> None:
    if output is not None and output.exists() and not overwrite:
        raise data.InputError(f"{output} exists. Add --overwrite, or choose another --output.")
    print(
        f"{len(frame)} {_WORDS[spacing(frame.index)]} rows from {frame.index[0]:%Y-%m-%d} to "
        f"{frame.index[-1]:%Y-%m-%d}, {frame.shape[1]} series, {frame.isna().sum().sum()} missing values"
    )
    print(frame.to_string(max_rows=10, max_cols=12))
    if output is not None:
        data.write(frame, output)
