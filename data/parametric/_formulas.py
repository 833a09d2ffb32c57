"""The formulas of Nelson and Siegel (1987) and Svensson (1994), and par yields from zero yields.

Maturities are in years and rates in percent. ``taus`` is (1 or 2, curves), with a row for each hump.
"""

from typing import NamedTuple

import numpy as np


def ratios(years: np.ndarray, taus: np.ndarray) -> np.ndarray:
    return np.maximum(years, 1e-12)[:, None] / taus[:, None]


def zero_loadings(years: np.ndarray, taus: np.ndarray) -> np.ndarray:
    """Give the (betas, maturities, curves) loadings of zero yields."""
    fall = np.expm1(-(x := ratios(years, taus)))
    slope = -fall / x
    return np.concatenate([np.ones_like(x[:1]), slope[:1], slope - fall - 1.0])


def forward_loadings(years: np.ndarray, taus: np.ndarray) -> np.ndarray:
    """Give the same for instantaneous forward rates."""
    decayed = np.exp(-(x := ratios(years, taus)))
    return np.concatenate([np.ones_like(x[:1]), decayed[:1], x * decayed])


def rates(loadings: np.ndarray, betas: np.ndarray) -> np.ndarray:
    """Give (maturities, curves) rates from (betas, curves)."""
    return np.einsum("bmc,bc->mc", loadings, betas)


class Bonds(NamedTuple):
    """Bonds at par. The first coupon is for the time left, so a bill earns simple interest."""

    years: np.ndarray  # all the dates of payment
    accruals: np.ndarray  # (bonds, dates): the years for which each coupon pays
    repaid: np.ndarray  # (bonds, dates): one at maturity

    @classmethod
    def of(cls, maturities: np.ndarray, coupons: int) -> "Bonds":
        each = [np.round(np.arange(end, 1e-9, -1 / coupons), 10) for end in maturities]
        years = np.unique(np.concatenate(each))
        paid = np.array([np.isin(years, dates) for dates in each])
        repaid = np.array([years == dates[0] for dates in each], float)
        return cls(years, paid * np.minimum(years, 1 / coupons), repaid)

    def _prices(self, zeros: np.ndarray) -> np.ndarray:
        return np.exp(-zeros * self.years[:, None] / 100)

    def par_yields(self, zeros: np.ndarray) -> np.ndarray:
        """Give (bonds, curves) from continuously compounded (dates of payment, curves)."""
        prices = self._prices(zeros)
        return 100 * (1.0 - self.repaid @ prices) / (self.accruals @ prices)

    def slopes(self, zeros: np.ndarray) -> np.ndarray:
        """Give the (curves, bonds, dates) derivatives of the par yields in the zero yields."""
        prices = self._prices(zeros)
        payments = self.repaid + self.accruals * self.par_yields(zeros).T[..., None] / 100
        return payments * (self.years * prices.T)[:, None] / (self.accruals @ prices).T[..., None]
