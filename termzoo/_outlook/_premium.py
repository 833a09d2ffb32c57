"""The split of the longest yield into expected short rates and a term premium."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from termzoo import _words as words
from termzoo._outlook._answer import Answer
from termzoo._outlook._trust import faults
from termzoo.data.core import InputError
from termzoo.models import AffineModel, ModelWarning, acm

_NEAR_BOUND, _SHORTEST = 0.5, 24  # percent, and the months of a yield that is worth splitting
_BAND = ("premium", "lower", "upper")


def _by_regressions(yields: pd.DataFrame) -> tuple[pd.Series, int] | str:
    """Give ACM's premium with the most factors that price the curve well, or why there is none."""
    usable = yields[(yields.count(axis=1) >= 4).cummax()]
    if usable.empty:
        return "They need four maturities."
    for factors in (5, 4, 3):
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("error", ModelWarning)
            try:
                return acm(usable, factors).term_premium.iloc[:, -1], factors
            except (InputError, ModelWarning) as error:
                reason = str(error).split(". ")[0]
    return reason.replace("acm needs", "They need") + "."


def _sampled(yields: pd.DataFrame, sampling: dict[str, Any]) -> tuple[pd.DataFrame, bool] | str:
    """Give the premium with its band and whether the fit settled, or why there is none."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the page has said these
        try:
            model = AffineModel(yields, min(yields.shape[1] - 1, 3), dynamics="estimated")
        except InputError as error:
            return str(error).split(". ")[0] + "."
        idata = model.fit(progressbar=False, **sampling)
    draws = model.term_premium(idata, draws=2000)["term_premium"][..., -1].to_numpy()
    columns = draws.mean(axis=(0, 1)), *np.quantile(draws, [0.05, 0.95], axis=(0, 1))
    return pd.DataFrame(dict(zip(_BAND, columns, strict=True)), yields.index), not faults(idata)


class Premium:
    """``table`` has the ``yield``, the sampled ``premium`` with its band, and ``acm``, where they exist."""

    def __init__(self, answer: Answer) -> None:
        self.months, self._answer, self._lacking = answer.months[-1], answer, dict[str, str]()
        self.table = answer.observed[self.months].to_frame("yield")
        self.name, self.factors, self.settled = f"{words.maturity(self.months)} yield", 0, True
        if self.months < _SHORTEST or len(answer.months) < 2:
            self._lacking["all"] = (
                "A term premium needs a short yield and one of two years or more."
            )
            return
        if isinstance(found := _by_regressions(answer.observed), str):
            self._lacking["acm"] = f"The New York Fed's regressions give no estimate here. {found}"
        else:
            self.table["acm"], self.factors = found[0].where(self.table["yield"].notna()), found[1]
        self._lacking["band"] = (
            "The estimate with a range was not computed for this page; --premium-band adds it. A "
            "premium is usually uncertain by a percentage point or more."
        )

    def add_band(self, **sampling: Any) -> None:
        if self._lacking.pop("band", None) is None:
            return
        if isinstance(band := _sampled(self._answer.observed, sampling), str):
            self._lacking["band"] = f"There is no estimate with a range. {band}"
        else:
            self.table[list(_BAND)], self.settled = band

    @property
    def notes(self) -> list[str]:
        bound = (
            "The short rate is near its lower bound, which these estimates ignore. They may expect "
            "rates that are too low, and so overstate the premium. ShadowRateModel allows for it."
        )
        near = self.exists and self._answer.now.iloc[0] < _NEAR_BOUND
        return [*self._lacking.values()] + [bound] * bool(near)

    @property
    def exists(self) -> bool:
        return self.table.shape[1] > 1

    def sentences(self) -> list[str]:
        if not self.exists:
            return []
        date = self.table["yield"].dropna().index[-1]
        row = self.table.loc[date]
        now = {name: words.rate(value, 1) for name, value in row.items()}
        opening = f"In {self._answer.when(date)} the {self.name} was {now['yield']}%."
        main = "premium" if "premium" in row else "acm"
        expected = words.rate(round(row["yield"], 1) - round(row[main], 1), 1)
        split = (
            f"{expected}% is the short rate expected on average, and {now[main]}% is a term premium"
        )
        if main == "acm":
            return [opening, f"By the New York Fed's method, which gives no range, {split}."]
        said = [opening, f"Of that, {split} (90% range: {now['lower']}% to {now['upper']}%)."]
        if "acm" in row:
            said.append(f"The New York Fed's method puts the premium at {now['acm']}%.")
        return said + ["That range's simulation has not settled: use more --draws."] * (
            not self.settled
        )
