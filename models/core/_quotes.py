"""Warnings about rates that are not quoted as a model assumes."""

from typing import Any

import pandas as pd

from termzoo.data.checks import checked_yields
from termzoo.data.core import DataWarning, warn
from termzoo.data.curves import KINDS, apparent_units, face_value, quoting, slips
from termzoo.models.running import ModelWarning


def check_percent(rates: pd.DataFrame) -> None:
    if rates.columns.name == "maturity" and face_value(rates):
        warn(
            "The numbers look like bond prices, but the model is of yields. If so, convert them with "
            "termzoo.data.prices_to_zero (--quotes price).",
            ModelWarning,
        )
    elif (unit := apparent_units(rates.to_numpy())) != "percent":
        remedy = "multiply" if unit == "decimals" else "divide"
        warn(
            f"The yields look like {unit}, but bond prices need percent. If so, {remedy} by 100 (--units).",
            ModelWarning,
        )


def check_zeros(*yields: Any) -> None:
    """Warn of par yields, discount rates and averages, as far as their names reveal them."""
    found = [quoting(part.to_frame() if isinstance(part, pd.Series) else part) for part in yields]
    if kind := next((p["kind"] for p in found if p["kind"] not in ("", "real")), None):
        warn(
            f"Their file says that these are {KINDS[kind]}, but the model is of zero-coupon yields. "
            "Unless you have converted them, see termzoo.data.yield_curve and its quotes (--quotes).",
            ModelWarning,
        )
    if evidence := next((part["not_months"] for part in found if part["not_months"]), None):
        warn(
            f"The columns' numbers were taken as months, but in their file {evidence}. Pass the table "
            "through termzoo.data.yield_curve first.",
            ModelWarning,
        )
    if any(part["par"] or part["discount"] for part in found):
        warn(
            "These look like par yields or bill discount rates, but the model is of zero-coupon "
            "yields. Convert them with termzoo.data.par_to_zero (--quotes par).",
            ModelWarning,
        )
    if any(part["averages"] for part in found):
        warn(
            "These look like averages over each period, whose changes are autocorrelated, but the "
            "model is of yields at its end. Use daily data with the rule 'last'.",
            ModelWarning,
        )


def zero_yields(yields: Any, missing_ok: bool = False, priced: bool = True) -> pd.DataFrame:
    frame = checked_yields(yields, missing_ok, priced=priced)
    check_zeros(yields)
    check_percent(frame)
    if not face_value(frame) and (doubt := slips(frame)):
        warn(doubt, DataWarning)
    return frame
