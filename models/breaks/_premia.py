"""The second pass: cross-sections of returns on betas."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.data.calendars import between, date_names
from termzoo.data.checks import aligned, check_not_collinear, checked_panel
from termzoo.data.core import InputError, as_html
from termzoo.models.core import labelled
from termzoo.ops.compiler import Array

ZERO_BETA = "zero beta"
_PRIOR_DOF = 5.0


def _cross_sections(
    rng: np.random.Generator, returns: Array, betas: Array, count: int, informative: bool
) -> Array:
    """Draw (count, dates, premia) from each date's conjugate regression. NaN returns are left out."""
    seen, y = ~np.isnan(returns), np.nan_to_num(returns)[..., None]
    x = np.concatenate([np.ones((*betas.shape[:-1], 1)), betas], axis=-1)
    x *= seen[..., None]
    precision, cross, size = x.mT @ x, x.mT @ y, x.shape[-1]
    dof, squares = seen.sum(axis=1) - size, (y**2).sum(axis=(1, 2))
    if informative:
        noise = np.nanvar(returns, axis=1).mean()
        precision += np.eye(size) * noise / (np.abs(y).max() / 12) ** 2
        dof, squares = dof + size + _PRIOR_DOF, squares + _PRIOR_DOF * noise
    root = np.linalg.cholesky(precision)
    white = np.linalg.solve(root, cross)
    squares = squares - (white**2).sum(axis=(2, 3))
    sds = np.sqrt(squares / rng.chisquare(dof, (count, len(dof))))[..., None, None]
    return np.linalg.solve(root.mT, white + sds * rng.standard_normal((count, *white.shape[1:])))[
        ..., 0
    ]


class RiskPremia:
    """What ``FactorPricing.risk_premia`` gives.

    Attributes
    ----------
    draws : the premia by ``date`` and ``premium``. The first is the zero-beta premium, which the
        model says is zero.
    """

    def __init__(
        self,
        returns: pd.DataFrame,
        factors: list[str],
        betas: Callable[[], Iterator[Array]],
        index: xr.Dataset,
        prior: str,
        rng: np.random.Generator,
        chunk: int,
    ) -> None:
        self._kept = (returns.count(axis=1) > len(factors) + 1).to_numpy()
        if not self._kept.any():
            raise InputError(
                f"No date has the {len(factors) + 2} seasoned assets that {len(factors)} factors "
                "need. Use more assets, fewer factors or a shorter burn_in."
            )
        self._returns, self._betas, self._chunk = returns[self._kept], betas, chunk
        total, y = index.sizes["chain"] * index.sizes["draw"], self._returns.to_numpy()
        parts = [
            _cross_sections(
                rng, y, x[:, self._kept], min(chunk, total - start), prior != "jeffreys"
            )
            for start, x in zip(range(0, total, chunk), betas(), strict=True)
        ]
        draws = labelled(index, ("date", "premium"), premia=np.concatenate(parts))["premia"]
        self.draws = draws.assign_coords(date=self._returns.index, premium=[ZERO_BETA, *factors])

    def _repr_html_(self) -> str:
        dates, means = date_names(self._returns.index), self.draws.mean("date")
        table = means.quantile([0.5, 0.05, 0.95], ("chain", "draw")).to_pandas()
        return as_html(
            f"Risk premia, averaged from {dates[0]} to {dates[-1]}",
            table.set_axis(["median", "5%", "95%"]).T,
            "Each row has the posterior median and 90% range of a premium's average, in the units "
            "of the returns. The model says that the first, the zero-beta premium, is zero.",
        )

    def _within(self, start: Any, end: Any) -> slice:
        rows = np.flatnonzero(between(self._returns.index, start, end))
        if len(rows) < 8:
            raise InputError(
                f"There are under 8 cross-sections from {start} to {end}. Widen the range."
            )
        return slice(rows[0], rows[-1] + 1)

    def averages(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """Describe the series of posterior medians. ``numerical_se`` allows for autocorrelation."""
        medians = self.draws.isel(date=self._within(start, end)).median(("chain", "draw"))
        series = medians.to_pandas()
        import arviz as az  # not at the top, as it brings in Matplotlib

        error = az.mcse(
            medians.rename(date="draw").drop_vars("draw").expand_dims("chain"), method="mean"
        )
        table = {
            "mean": series.mean(),
            "5%": series.quantile(0.05),
            "95%": series.quantile(0.95),
            "se": series.sem(),
            "numerical_se": error.to_pandas(),
        }
        return pd.DataFrame(table).T

    def fama_macbeth(self, start: Any = None, end: Any = None) -> pd.DataFrame:
        """Give posterior quantiles of each premium's average over the dates."""
        means = self.draws.isel(date=self._within(start, end)).mean("date")
        table = means.quantile([0.5, 0.025, 0.05, 0.95, 0.975], ("chain", "draw")).to_pandas()
        return table.set_axis(["median", "2.5%", "5%", "95%", "97.5%"])

    def decomposition(
        self, instruments: pd.DataFrame, start: Any = None, end: Any = None
    ) -> pd.DataFrame:
        """Split the variation in each asset's return that ``instruments`` predict.

        Their rows are used as dated, so lag them first. ``VR1`` is the share that betas times premia
        account for, and ``VR2`` that of the rest. Each factor's column is its share of the former,
        and ``interaction`` what their covariances add. All are posterior medians.
        """
        span = self._within(start, end)
        returns = self._returns.iloc[span]
        z = aligned(checked_panel(instruments, missing_ok=True), returns, "instruments")
        check_not_collinear(np.column_stack([np.ones(len(z)), z]), ["constant", *z.columns])
        premia = self.draws.data.reshape(-1, *self.draws.shape[2:])[:, span, 1:]
        bases = {}  # of the instruments' variation over the dates that each asset has
        for i, seen in enumerate(returns.notna().to_numpy().T):
            if seen.sum() > z.shape[1] + 1:
                left, sizes, _ = np.linalg.svd(z[seen] - z[seen].mean(), full_matrices=False)
                bases[i] = seen, left[:, sizes > 1e-10 * sizes[0]].T
        ratios = np.full((len(premia), returns.shape[1], premia.shape[2] + 3), np.nan)
        for first, betas in zip(range(0, len(premia), self._chunk), self._betas(), strict=True):
            rows = slice(first, first + self._chunk)
            terms = betas[:, self._kept][:, span] * premia[rows, :, None]
            for i, (seen, basis) in bases.items():
                parts, whole = basis @ terms[:, seen, i], basis @ returns.to_numpy()[seen, i]
                priced = parts.sum(axis=2)
                both = np.column_stack(
                    [(priced**2).sum(axis=1), ((whole - priced) ** 2).sum(axis=1)]
                )
                shares = (parts**2).sum(axis=1) / both[:, :1]
                ratios[rows, i] = np.column_stack(
                    [both / (whole @ whole), shares, 1 - shares.sum(axis=1)]
                )
        columns = ["VR1", "VR2", *self.draws["premium"].data[1:], "interaction"]
        table = pd.DataFrame(np.median(ratios, axis=0), returns.columns, columns)
        return table.rename_axis("asset")
