"""One statement about the future, as people make it."""

import math
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Real
from typing import Any

import numpy as np

from termzoo.data.core import InputError, check_positive


@dataclass(frozen=True, repr=False)
class Condition:
    """What a scenario says of one series, or of a spread, for ``conditional_forecast``.

    Give ``at`` or ``over``. Then give an exact ``value``, a ``value`` with an ``sd``, or a range.

    Parameters
    ----------
    series : a column's name, or a maturity such as 120 or "10Y".
    at : a date, or a number of periods ahead. A list or ``range`` says the same of each of them.
    over : the span whose average is meant: a year such as 2026, a quarter such as "2026Q3", or a
        pair of dates or of periods ahead, both included. What has passed counts as observed.
    minus : a second series, which is subtracted from the first.
    value, sd : the quantity's mean and standard deviation in the scenario. Without ``sd`` it is
        exact.
    lower, upper : the ends of a range, either of which may be left out.
    """

    series: Any
    _: KW_ONLY
    at: Any = None
    over: Any = None
    minus: Any = None
    value: float | None = None
    sd: float | None = None
    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        self._check_timing()
        for name in ("value", "lower", "upper"):
            if (x := getattr(self, name)) is not None and (
                isinstance(x, bool) or not isinstance(x, Real) or not math.isfinite(x)
            ):
                raise InputError(f"{name} is {x!r}; use one finite number, or leave it out.")
        if (self.value is None) == (self.lower is None and self.upper is None):
            raise InputError(
                "A condition takes either a value, or a range with lower or upper. Give one of them."
            )
        if self.sd is not None:
            if self.value is None:
                raise InputError("A range takes no sd. Leave it out, or give a value instead.")
            check_positive("sd", self.sd)
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise InputError(
                f"lower is {self.lower:g} and upper is {self.upper:g}. Make lower the smaller, or "
                "give an exact value."
            )

    def _check_timing(self) -> None:
        if (self.at is None) == (self.over is None):
            raise InputError(
                "A condition needs either at=, a date or a number of periods ahead, or over=, a "
                "span to average over. Give one of them."
            )
        if isinstance(self.at, tuple) or np.ndim(self.at) > 1 or not np.size(self.at):
            raise InputError(
                f"at is {self.at!r}. Give one date, a list or range(1, 13) for each of several, or "
                "over=(1, 12) for their average."
            )
        if np.shape(self.over) not in ((), (2,)):
            raise InputError(f"over is {self.over!r}; use a year, or a pair such as (1, 12).")

    def __repr__(self) -> str:
        stated = ((field.name, getattr(self, field.name)) for field in fields(self)[1:])
        options = "".join(f", {name}={x!r}" for name, x in stated if x is not None)
        return f"Condition({self.series!r}{options})"
