"""What a file says about its table, kept in the table's ``attrs`` for ``yield_curve`` to read."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

_KEY = "origin"
Notes = list[tuple[str, str]]  # a row's label, or a column's name, and the text beside it


class Origin(NamedTuple):
    file: str
    sheet: str
    titles: list[str]
    corner: str  # the label of the header row, or the name of a long table's key
    columns: dict[str, Notes]
    left_out: list[str]


def with_origins(frame: pd.DataFrame, found: Sequence[Origin]) -> pd.DataFrame:
    frame.attrs[_KEY] = json.dumps(found)  # as text, since pandas copies attrs at every step
    return frame


def origins(frame: pd.DataFrame) -> list[Origin]:
    try:
        return [Origin(*parts) for parts in json.loads(frame.attrs.get(_KEY, "[]"))]
    except (TypeError, ValueError):  # the user's own attribute of that name
        return []
