"""What a forecast says, in sentences and tables."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo import _words as words
from termzoo.data.calendars import months_per_period
from termzoo.diagnostics import forecast_table

_STILL, _LARGE = 0.1, 0.5  # in percentage points


class Answer:
    """A forecast, read as a committee would.

    ``observed`` has the data with their gaps. In ``history`` and ``now``, the means of the table of
    ``filled`` values stand in for what is missing, and ``estimated`` lists those of the last date.
    """

    def __init__(self, forecast: xr.Dataset, filled: pd.DataFrame | None = None) -> None:
        self.observed: pd.DataFrame = forecast["history"].to_pandas()
        self.history, self.filled = self.observed, filled
        if filled is not None:
            self.history = self.observed.fillna(filled["mean"].unstack())
        self.estimated: list[int] = self.observed.columns[self.observed.iloc[-1].isna()].tolist()
        self.step, self.now = months_per_period(self.history.index), self.history.iloc[-1]
        self.months: list[int] = self.history.columns.tolist()
        self.dates, self.table = forecast.indexes["date"], forecast_table(forecast)
        self.paths = forecast["predicted"].to_numpy().reshape(-1, len(self.dates), len(self.months))
        self.short, self.long = self.months[0], 120 if 120 in self.months[1:] else self.months[-1]
        if self.months[0] < 3 and 3 in self.months[:-1]:  # the usual short rate
            self.short = 3
        count = len(self.dates)
        self.shown = self.dates[sorted({max(count // 4, 1) - 1, max(count // 2, 1) - 1, count - 1})]

    def when(self, date: pd.Timestamp, short: bool = False) -> str:
        return words.period(date, self.step, short)

    def draws(self, months: int) -> np.ndarray:
        return self.paths[:, :, self.months.index(months)]

    def past(self, months: int) -> pd.DataFrame:
        """Give a yield's history with its 90% range, which has no width where it was observed."""
        table = pd.DataFrame(dict.fromkeys(("mean", "lower", "upper"), self.observed[months]))
        if self.filled is not None and self.observed[months].hasnans:
            return table.fillna(self.filled.xs(months, level="maturity"))
        return table

    def gap_sentences(self) -> list[str]:
        """Say which of the latest yields are estimates."""
        if not self.estimated:
            return []
        verb = "is missing, so its" if len(self.estimated) == 1 else "are missing, so their"
        values = words.listed(
            "{}% (90% range: {}% to {}%)".format(*map(words.rate, self.past(months).iloc[-1]))
            for months in self.estimated
        )
        return [
            f"For {self.when(self.history.index[-1])}, {words.yields(self.estimated)} {verb} place is "
            f"taken by the model's estimate{'s' * (len(self.estimated) > 1)}: {values}."
        ]

    def probabilities(self) -> pd.DataFrame:
        """Give the chance of each event, by date."""
        short, long = (f"{words.maturity(m)} yield" for m in (self.short, self.long))
        change = self.draws(self.short) - self.now[self.short]
        events = {
            f"The {short} is higher than now": change > 0,
            f"The {short} is lower than now": change < 0,
            "It is at least half a point higher": change >= _LARGE,
            "It is at least half a point lower": change <= -_LARGE,
            f"The {long} is higher than now": self.draws(self.long) > self.now[self.long],
            f"The curve is inverted: the {long} is below the {short}": self.inverted(),
        }
        return pd.DataFrame({name: x.mean(axis=0) for name, x in events.items()}, self.dates).T

    def inverted(self) -> np.ndarray:
        return self.draws(self.long) < self.draws(self.short)

    def _move(self, months: int) -> str:
        row, now = self.table.loc[self.dates[-1], months], self.now[months]
        digits = 1 if row["upper"] - row["lower"] > 1.0 and abs(now) >= 1.0 else 2
        start, end, low, high = (
            f"{words.rate(x, digits)}%" for x in (now, row["mean"], row["lower"], row["upper"])
        )
        change, still = row["mean"] - now, start == end
        start = f"an estimated {start}" if months in self.estimated else start
        move = f"{'rise' if change > 0 else 'fall'} from {start} to {end}"
        if abs(change) < _STILL or still:
            move = f"stay near {start}"
        return f"{words.maturity(months)} yield is expected to {move} (90% range: {low} to {high})"

    def sentences(self) -> list[str]:
        higher = (self.draws(self.short)[:, -1] > self.now[self.short]).mean()
        side, chance = ("higher", higher) if higher >= 0.5 else ("lower", 1.0 - higher)
        still = "still " * bool(self.now[self.long] < self.now[self.short])
        return [
            f"By {self.when(self.dates[-1])}, the {self._move(self.short)}.",
            f"The {self._move(self.long)}.",
            f"The chance that the {words.maturity(self.short)} yield ends {side} than now is "
            f"{words.chance(chance)}, and the chance that the curve is {still}inverted then is "
            f"{words.chance(self.inverted()[:, -1].mean())}.",
        ]

    def cell(self, date: pd.Timestamp, months: int) -> dict[str, Any]:
        row = self.table.loc[date, months]
        ends = [words.rate(row[end]) for end in ("lower", "upper")]
        return {"value": words.rate(row["mean"]), "range": " to ".join(ends) * (len(set(ends)) - 1)}


def consequence(baseline: Answer, scenario: Answer, wanted: np.ndarray) -> list[str]:
    """Say what follows for a yield that the (dates, maturities) exact conditions leave free."""
    end = baseline.dates[-1]
    for months in (baseline.long, baseline.short):
        if np.isnan(wanted[-1, baseline.months.index(months)]):
            new, old = (
                words.rate(x.table.loc[(end, months), "mean"]) for x in (scenario, baseline)
            )
            name, date = words.maturity(months), baseline.when(end)
            return [
                f"If it comes about, the {name} yield is expected at {new}% in {date}, against "
                f"{old}% in the baseline."
            ]
    return []
