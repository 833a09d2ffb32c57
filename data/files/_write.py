"""Writing a table for a spreadsheet to open."""

import io
import os
from pathlib import Path
from typing import Any

import pandas as pd

from termzoo.data.core import check_choice, write_whole


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from taking text for a formula. ``read`` takes the mark off again."""
    return (
        f"'{value}"
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        else value
    )


def write(table: pd.DataFrame | pd.Series, path: str | os.PathLike[str]) -> None:
    """Write a table as .csv or .xlsx, replacing an older file only once the new one is whole.

    A name such as "=1+1" stays text. In CSV, which has no types, an apostrophe goes before it.
    """
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    if check_choice("The file's ending", Path(path).suffix.lower(), (".csv", ".xlsx")) == ".csv":
        frame = frame.map(_inert).rename(index=_inert, columns=_inert)
        frame = frame.rename_axis(
            index=[*map(_inert, frame.index.names)], columns=[*map(_inert, frame.columns.names)]
        )
        text = frame.to_csv()
        write_whole(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))
        return
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        frame.to_excel(writer)
        for cell in (cell for row in writer.book.active.iter_rows() for cell in row):
            if cell.data_type == "f":
                cell.data_type = "s"
    write_whole(path, buffer.getvalue())
