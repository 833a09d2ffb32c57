"""The quick way through a long text file: Arrow converts the lines between its first and its last."""

import io
from collections.abc import Sequence

import numpy as np

from termzoo.data.files._number_text import is_missing, is_number
from termzoo.data.files._sheet import Middle, check_shape

_USUAL_GAPS = ("", ".", "-", "NA", "na", "N/A", "#N/A", "ND", "NaN", "nan", "null")


class UnusualError(Exception):
    """The lines hold something that only the general reader can judge, or locate."""


def convert(
    middle: Middle,
    separator: str,
    decimal: str,
    width: int,
    date_column: int,
    columns: Sequence[int],
    sample: Sequence[str],
) -> tuple[list[str], np.ndarray]:
    """Give the dates' texts and the numbers in ``columns``. ``sample`` holds the other lines' cells."""
    import pyarrow as pa
    from pyarrow import csv

    lines, names = middle.text.count("\n"), list(map(str, range(width)))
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
    try:
        table = csv.read_csv(
            io.BytesIO(middle.text.encode()),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=kinds,
                null_values=[*gaps, *(f" {gap}" for gap in gaps)],
                decimal_point=decimal,
            ),
        )
    except pa.ArrowException:
        raise UnusualError from None
    numbers = np.column_stack([table.column(i).to_numpy() for i in columns])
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
