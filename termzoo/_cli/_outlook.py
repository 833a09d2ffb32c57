"""The work of ``termzoo outlook``."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from termzoo import _inputs
from termzoo._outlook import PAGE, outlook, read_source, usual_horizon
from termzoo.models.core import check_horizon


def run(
    inputs: tuple[Any, ...],
    horizon: int | None,
    given: Sequence[str],
    output: Path,
    options: dict[str, Any],
) -> None:
    source = read_source(*inputs)
    check_horizon(horizon := usual_horizon(source.yields) if horizon is None else horizon)
    conditions = _inputs.conditions(given, source.yields.columns, horizon)
    result = outlook(source, horizon=horizon, given=conditions, output=output, **options)
    print(*(textwrap.fill(part, 100) for part in str(result).split("\n")), sep="\n")
    print(f"\nThe page is {output / PAGE}")
