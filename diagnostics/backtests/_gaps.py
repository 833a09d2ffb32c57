"""Building a model on a sample in which some series have hardly begun."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from termzoo.data.core import InputError


def _short_series(past: pd.DataFrame) -> list[Any]:
    """Name the series that start late or lack most of their values, the emptiest first."""
    counts = past.count().sort_values(kind="stable")
    late = past.iloc[0].isna()[counts.index]
    return counts.index[(late | (2 * counts < len(past))) & (counts < counts.max())].tolist()


def built_without_short_series(
    build: Callable[[pd.DataFrame], Any], past: pd.DataFrame
) -> tuple[Any, list[Any]]:
    """Give the model and the series that it had to do without.

    Only the model knows how many values it needs, so series are dropped until it takes the rest.
    If that never happens, they were not the trouble, and its first refusal stands.
    """
    try:
        return build(past), []
    except InputError:
        short = _short_series(past)
        for count in range(1, len(short) + 1):
            try:
                return build(past.drop(columns=short[:count])), short[:count]
            except (InputError, LookupError):  # the function may ask for a dropped series by name
                continue
        raise
