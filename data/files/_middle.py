"""The quick way through a long text file: Arrow converts the lines between its first and its last."""

import itertools
import re
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from termzoo.data.files._number_text import is_missing, is_number
from termzoo.data.files._sheet import Middle, check_shape

_USUAL_GAPS = ("", ".", "-", "NA", "na", "N/A", "#N/A", "ND", "NaN", "nan", "null")
_PARTS = 4


class UnusualError(Exception):
    """The lines hold something that only the general reader can judge, or locate."""


def _parts(content: memoryview) -> list[memoryview]:
    """Cut the lines into a few runs of about equal size."""
    ends = {len(content)}
    for part in range(1, _PARTS):
        if found := re.compile(b"\n").search(content, part * len(content) // _PARTS):
            ends.add(found.end())
    return [content[a:b] for a, b in itertools.pairwise([0, *sorted(ends)])]


def convert(
    middle: Middle,
    separator: str,
    decimal: str,
    width: int,
    date_column: int,
    columns: Sequence[int],
    sample: Collection[str],
) -> tuple[list[str], np.ndarray]:
    """Give the dates' texts and the numbers in ``columns``. ``sample`` holds the other lines' cells."""
    import pyarrow as pa
    from pyarrow import csv

    lines, names = middle.lines, list(map(str, range(width)))
    check_shape(lines, width)
    gaps = {
        *_USUAL_GAPS,
        *(
            text
            for text in sample
            if len(text) < 9 and not text[-1:].isdigit() and is_missing(text)
        ),
    }
    kinds = dict.fromkeys(names, pa.string()) | {names[i]: pa.float64() for i in columns}
    options = (
        csv.ReadOptions(column_names=names, use_threads=False),  # its pool would outlive the call
        csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types=kinds,
            null_values=[*gaps, *(f" {gap}" for gap in gaps)],
            decimal_point=decimal,
        ),
    )

    def parsed(part: memoryview) -> Any:
        return csv.read_csv(pa.BufferReader(pa.py_buffer(part)), *options)

    try:
        with ThreadPoolExecutor(_PARTS) as pool:
            table = pa.concat_tables(pool.map(parsed, _parts(middle.content)))
    except pa.ArrowException:
        raise UnusualError from None
    numbers = np.array([table.column(i).to_numpy() for i in columns]).T
    others = (
        table.column(i).unique().to_pylist() for i in set(range(width)) - {date_column, *columns}
    )
    if (
        len(table) != lines
        or np.isinf(numbers).any()
        or any(is_number(text.strip()) for texts in others for text in texts)
    ):
        raise UnusualError
    return [text.strip() for text in table.column(date_column).to_pylist()], numbers
