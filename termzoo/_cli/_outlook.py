"""The work of ``termzoo outlook``."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from termzoo import _given
from termzoo._outlook import PAGE, outlook, read_source


def run(
    inputs: tuple[Any, ...],
    horizon: int | None,
    given: Sequence[str],
    shocks: str | None,
    output: Path,
    options: dict[str, Any],
) -> None:
    source = read_source(*inputs)
    conditions = _given.conditions(given, source.yields.columns)
    named = _given.shocks(shocks, source.yields.columns)
    result = outlook(
        source, horizon=horizon, given=conditions, shocks=named, output=output, **options
    )
    print(*(textwrap.fill(part, 100) for part in str(result).split("\n")), sep="\n")
    print(f"\nThe page is {output / PAGE}")
