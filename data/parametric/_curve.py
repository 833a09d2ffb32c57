"""A Nelson-Siegel or Svensson curve for each date, and the rates that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from termzoo.data.core import DataWarning, InputError, as_html, check_count, warn
from termzoo.data.curves import convert_compounding, maturities
from termzoo.data.parametric._formulas import Bonds, forward_loadings, rates, zero_loadings

FORMS = {"svensson": 2, "nelson_siegel": 1}  # and their numbers of humps
NAMES = ["beta0", "beta1", "beta2", "beta3", "tau1", "tau2"]
USUAL_REACH = 3, 360  # in months, of a curve whose bonds are not known


def _day(label: Any) -> str:
    return f"{label:%Y-%m-%d}" if isinstance(label, pd.Timestamp) else str(label)


def some_dates(dates: pd.Index, marked: np.ndarray) -> str:
    first, last = (_day(date) for date in dates[marked][[0, -1]])
    return (
        first if marked.sum() == 1 else f"{marked.sum()} of {len(dates)} dates, {first} to {last}"
    )


def checked_months(months: Any) -> pd.Index:
    """Read one or more maturities, as numbers of months or as names such as "10Y"."""
    listed = list(months) if np.iterable(months) and not isinstance(months, str) else [months]
    found = pd.Index([maturities([m])[0] if isinstance(m, str) else m for m in listed])
    if found.empty or found.dtype.kind not in "iuf" or not ((found >= 0) & (found <= 1200)).all():
        raise InputError(
            f"months is {months!r}; use numbers from 0 to 1200, or names such as '10Y'."
        )
    return found.rename("maturity")


@dataclass(frozen=True, repr=False, eq=False)
class ParametricCurve:
    """A zero-coupon curve for each date, as ``fit_curve`` and ``curve_from_parameters`` give it.

    With x = m / tau for a maturity of m years, and s(x) = (1 - exp(-x)) / x, the yield is::

        beta0 + beta1 s(x1) + beta2 (s(x1) - exp(-x1)) + beta3 (s(x2) - exp(-x2))

    Each method takes maturities in months, by default those of the data, and gives a table by date
    in percent a year. A ``DataWarning`` says when one lies outside those that a date had.

    Attributes
    ----------
    parameters : by date. The betas are in percent and the taus in years. A Nelson-Siegel curve has a
        ``beta3`` of zero and no ``tau2``. Do not round them, because large betas may cancel.
    observed : the yields behind the curves, if they are known.
    quotes, coupons : whether those are "zero" or "par" yields, and the latter's coupons a year.
    compounding : that of the formula's yields. All results are converted to continuous compounding.
    """

    parameters: pd.DataFrame
    observed: pd.DataFrame | None = None
    quotes: str = "zero"
    coupons: int = 2
    compounding: int | str = "continuous"

    @property
    def form(self) -> pd.Series:
        """Each date's form: "svensson", "nelson_siegel", or "none" for an empty row."""
        humps = self.parameters[["tau1", "tau2"]].count(axis=1)
        return humps.map({0: "none"} | {n: name for name, n in FORMS.items()}).rename("form")

    @property
    def errors(self) -> pd.DataFrame:
        """The observed yields less the fitted ones of the same kind, in percent."""
        if self.observed is None:
            raise InputError(
                "These parameters came without yields, so they have no fitting errors."
            )
        years = self.observed.columns.to_numpy(float) / 12
        fitted = self._par(years, self.coupons) if self.quotes == "par" else self._zeros(years)
        return (self.observed - fitted.T).where(self.observed.notna())

    def _formula(self, loadings: Callable[..., np.ndarray], years: np.ndarray) -> np.ndarray:
        values = self.parameters.fillna({"tau2": 1.0})[NAMES].to_numpy().T
        return rates(loadings(years, values[4:]), values[:4])

    def _zeros(self, years: np.ndarray) -> np.ndarray:
        return convert_compounding(self._formula(zero_loadings, years), self.compounding)

    def _par(self, years: np.ndarray, coupons: int) -> np.ndarray:
        bonds = Bonds.of(np.maximum(years, 1e-6), coupons)
        return bonds.par_yields(self._zeros(bonds.years))

    def _forwards(self, years: np.ndarray) -> np.ndarray:
        own = self._formula(zero_loadings, years)
        growth = (
            1.0 if self.compounding == "continuous" else 1 + own / (100 * int(self.compounding))
        )
        return self._zeros(years) + (self._formula(forward_loadings, years) - own) / growth

    def reach(self) -> pd.DataFrame:
        """Give each date's ``shortest`` and ``longest`` maturity. Without yields they are 3 and 360."""
        known = (
            pd.DataFrame(index=self.parameters.index) if self.observed is None else self.observed
        )
        months = np.where(known.notna(), known.columns.to_numpy(float), np.nan)
        ends = {
            "shortest": np.fmin.reduce(months, axis=1, initial=np.nan),
            "longest": np.fmax.reduce(months, axis=1, initial=np.nan),
        }
        return pd.DataFrame(ends, known.index).fillna(dict(zip(ends, USUAL_REACH, strict=True)))

    def _table(
        self, months: Any, formula: Callable[[np.ndarray], np.ndarray], span: float = 0.0
    ) -> pd.DataFrame:
        usual = (3, 12, 24, 36, 60, 84, 120) if self.observed is None else self.observed.columns
        wanted, reach = checked_months(usual if months is None else months), self.reach().to_numpy()
        starts = wanted.to_numpy(float)
        nearest = np.where((starts == 0) & (span > 0), span, starts)
        outside = (nearest < reach[:, :1]) | (starts + span > reach[:, 1:])
        if (outside := outside & self.parameters[["tau1"]].notna().to_numpy()).any():
            beyond = [f"{m:g}" for m in starts[outside.any(axis=0)]]
            listed = ", ".join(beyond if len(beyond) < 7 else [*beyond[:3], "...", *beyond[-2:]])
            warn(
                f"The curve is extrapolated to {listed} months on "
                f"{some_dates(self.parameters.index, outside.any(axis=1))}. Beyond a date's "
                "maturities, which reach() gives, its rates can be far off.",
                DataWarning,
            )
        return pd.DataFrame(formula(starts / 12).T, self.parameters.index, wanted)

    def yields(self, months: Any = None) -> pd.DataFrame:
        """Give continuously compounded zero-coupon yields."""
        return self._table(months, self._zeros)

    def forwards(self, months: Any = None, *, length: float = 0) -> pd.DataFrame:
        """Give forward rates that start so many months ahead.

        They are instantaneous, unless ``length`` gives the months for which they run.
        """
        span = float(checked_months(length)[0]) / 12

        def between(years: np.ndarray) -> np.ndarray:
            first, last = (self._zeros(ends) * ends[:, None] for ends in (years, years + span))
            return (last - first) / span

        table = self._table(months, between if span else self._forwards, 12 * span)
        table.attrs["kind"] = "forward"
        return table

    def par_yields(self, months: Any = None, *, coupons: int | None = None) -> pd.DataFrame:
        """Give the yields of bonds at par that pay ``coupons`` times a year."""
        count = check_count("coupons", self.coupons if coupons is None else coupons)
        table = self._table(months, lambda years: self._par(years, count))
        table.attrs["par"] = True
        return table

    def __repr__(self) -> str:
        forms = ", ".join(f"{count} {name}" for name, count in self.form.value_counts().items())
        dates = " to ".join(dict.fromkeys(map(_day, self.parameters.index[[0, -1]])))
        if self.observed is None:
            return f"<ParametricCurve: {dates}; {forms}>"
        error = 100 * np.sqrt((self.errors**2).mean(axis=None))
        return f"<ParametricCurve: {dates}; {forms}; {self.quotes} yields missed by {error:.2f} bp (RMS)>"

    def _repr_html_(self) -> str:
        dates = " to ".join(dict.fromkeys(map(_day, self.parameters.index[[0, -1]])))
        forms = ", ".join(f"{count} {name}" for name, count in self.form.value_counts().items())
        text = f"There is a curve for each date, of these forms: {forms}."
        if self.observed is not None:
            error = 100 * np.sqrt((self.errors**2).mean(axis=None))
            text += f" They miss the {self.quotes} yields by {error:.2f} basis points (RMS)."
        return as_html(
            f"Parametric curves, {dates}",
            text,
            self.parameters.tail(5).rename(index=_day),
            "These are the latest parameters, with betas in percent and taus in years. For rates, "
            "use .yields(), .forwards() or .par_yields().",
        )
