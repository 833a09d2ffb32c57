"""Warnings about rates that are not quoted as a model assumes."""

from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.checks import checked_yields
from termzoo.data.core import warn
from termzoo.data.curves import quoting
from termzoo.models.core._warnings import ModelWarning


def check_percent(rates: pd.DataFrame) -> None:
    sizes = np.abs(rates.to_numpy())
    if (small := np.nanmax(sizes) < 0.2) or np.nanmedian(sizes) > 50:
        unit, remedy = ("decimals", "multiply") if small else ("basis points", "divide")
        warn(
            f"The yields look like {unit}, but bond prices need percent. If so, {remedy} by 100 (--units).",
            ModelWarning,
        )


def check_zeros(*yields: Any) -> None:
    """Warn of par yields, discount rates and averages, as far as their names reveal them."""
    found = [quoting(part.to_frame() if isinstance(part, pd.Series) else part) for part in yields]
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


def zero_yields(yields: Any, missing_ok: bool = False) -> pd.DataFrame:
    frame = checked_yields(yields, missing_ok)
    check_zeros(yields)
    check_percent(frame)
    return frame
