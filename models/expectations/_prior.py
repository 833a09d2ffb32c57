"""The expectations hypothesis as a prior: Carriero (2007)."""

import functools
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from termzoo import samplers
from termzoo.data.core import InputError, check_count
from termzoo.models.conjugate import lagged_rows
from termzoo.models.core import (
    ChiSquaredTest,
    MLEResult,
    StepPlan,
    check_percent,
    check_seed,
    check_zeros,
    fingerprint,
    flattened,
    kass_raftery,
    labelled,
    stacked,
)
from termzoo.models.expectations._base import SpreadVAR
from termzoo.models.expectations._evidence import NormalPrior, Sample, best_variance
from termzoo.models.expectations._restrictions import FiniteMaturity, PresentValue, Restrictions
from termzoo.models.expectations._spread import (
    change_and_spread,
    checked_months,
    checked_rates,
    longest_lag,
    maturity_weights,
)
from termzoo.models.priors import from_data, is_distribution, with_fixed
from termzoo.ops.compiler import Array, Tensor, as_array


class EHPriorVAR(SpreadVAR):
    """A VAR in the change of the short rate and the spread, shrunk towards the expectations
    hypothesis. Each restriction holds up to a normal ``deviation`` whose variance is ``tightness``.

    Parameters
    ----------
    short, long : dated rates in percent a year.
    lags : the order of the VAR, or "aic" or "sic" to choose it.
    tightness : a number fixes it: 0 imposes the hypothesis, and infinity stands for
        ``diffuse_variance``. By default it maximises the marginal likelihood. A distribution in
        ``priors`` has it sampled.
    months : the two maturities, for the exact restrictions between zero-coupon yields. By default
        ``short`` lasts one period, and ``long`` is a coupon bond so long that it is a perpetuity.
    covariance : of the shocks: "fixed" at least squares, or "estimated" under an inverse Wishart.
    outliers : dates that get a dummy in both equations, or how many of the largest shocks do.
    diffuse_variance : the prior variance of what the hypothesis leaves free.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.

    Attributes
    ----------
    lags, outliers : the order and the dates, as given or chosen.
    """

    _closed_form_estimates = frozenset({"covariance"})
    _hyperparameters, _slopes = ("tightness",), ("free_slopes", "deviation")

    def __init__(
        self,
        short: pd.Series,
        long: pd.Series,
        lags: int | str = 3,
        *,
        tightness: float | None = None,
        months: tuple[int, int] | None = None,
        covariance: str = "fixed",
        outliers: int | Sequence[Any] = 0,
        diffuse_variance: float = 1e6,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        priors = with_fixed(priors, "tightness", tightness)
        if "tightness" in priors and not is_distribution(priors["tightness"]):
            tightness = _variance(priors.pop("tightness"), diffuse_variance)
        rates = checked_rates(short, long)
        if months is None:
            check_percent(rates["long"])
        else:
            months = checked_months(months, rates["short"].index)
            check_zeros(short, long)
        settings = {
            "lags": lags,
            "tightness": tightness,
            "months": months,
            "covariance": covariance,
            "outliers": outliers,
            "diffuse_variance": diffuse_variance,
        }
        super().__init__(short, long, settings, priors)

    @functools.cached_property
    def _restrictions(self) -> Restrictions:
        if (months := self.settings["months"]) is None:
            return PresentValue(self.data["long"], self.lags)
        return FiniteMaturity(maturity_weights(months, self._frame.index))

    def _normal_prior(self, tightness: float, covariance: Array | None = None) -> NormalPrior:
        """Give the prior, linearised at the posterior mode if the restrictions are not linear."""
        sample, slopes = self._sample, self._sample.coefficients[1:]
        covariance = sample.covariance if covariance is None else covariance
        for step in range(400):
            prior = self._restrictions.prior(slopes, tightness, self._diffuse)
            if isinstance(self._restrictions, PresentValue):
                return prior
            change = sample.posterior(prior, covariance)[0][1:] - slopes
            if not (distance := np.abs(change).max()) > 1e-9:
                break
            slopes = slopes + change * min(1.0 if step < 50 else 0.3, 0.2 / distance)
        if not distance <= 1e-9:
            raise InputError(
                f"No posterior mode was found at a tightness of {tightness:g}. Use a larger "
                "tightness or fewer lags."
            )
        return prior

    def _slope_matrix(self) -> Tensor:
        fixed, given = self.settings["tightness"], self.priors.given
        if "deviation" in given and (fixed is not None or "tightness" in given):
            raise InputError(
                "A prior on deviation leaves tightness no role. Give only one of them."
            )
        chosen = self._best if fixed is None else fixed
        if "tightness" in given:
            chosen = max(chosen, 1e-3)
        near = self._sample.posterior(self._normal_prior(chosen), self._sample.covariance)[0][1:]
        restrictions = self._restrictions

        def add(name: str, variance: Any, start: Array) -> Tensor:
            if isinstance(restrictions, PresentValue):
                return self._normal(name, variance, ("slope",))
            prior = pm.Normal.dist(0.0, variance**0.5)
            return self.priors.add(name, prior, start, dims=("slope",), from_sample=["start"])

        free = add("free_slopes", self._diffuse, near[:, 1 - restrictions.solved])
        if chosen == 0.0 and "deviation" not in given:
            from_data("tightness", 0.0)
            gap = from_data("deviation", np.zeros(len(near)), "slope")
        else:
            variance = 1.0 if "deviation" in given else self._hyperparameter("tightness", chosen)
            gap = add("deviation", variance, restrictions.deviation(near)[0])
        return restrictions.slopes(free, gap, near)

    def plan_steps(self, plan: StepPlan) -> None:
        if self.settings["months"] is None:
            super().plan_steps(plan)
        else:
            names = ["constants", *self._slopes, "tightness"]
            plan.attempt(samplers.HamiltonianStep, plan.continuous(names))
            plan.attempt(samplers.CovarianceStep, plan.free(["covariance"]))

    @functools.cached_property
    def _best(self) -> float:
        def loss(tightness: float) -> float:
            try:
                return -self._sample.evidence(self._normal_prior(tightness))
            except InputError:
                return np.inf

        return best_variance(loss, self._diffuse)

    def _require_own_priors(self) -> None:
        changed = [name for name in self.priors.given if name != "tightness"]
        if changed := changed + self._alterations():
            raise InputError(
                f"The closed forms hold under the default priors, and this model changes "
                f"{changed[0]}. Use fit, or build the model without that change."
            )

    def best_tightness(self) -> float:
        """Give the tightness with the highest marginal likelihood when the covariance is fixed."""
        self._require_own_priors()
        return self._best

    def _chosen(self, tightness: float | None) -> float:
        self._require_own_priors()
        tightness = self.settings["tightness"] if tightness is None else tightness
        return self._best if tightness is None else _variance(tightness, self._diffuse)

    def _evidence(self, prior: NormalPrior, draws: int, random_seed: Any) -> float:
        check_seed(random_seed)
        if self.settings["covariance"] == "fixed":
            return self._sample.evidence(prior)
        rng = np.random.default_rng(random_seed)
        return self._sample.chib(prior, rng, check_count("draws", draws))

    def log_marginal_likelihood(
        self, tightness: float | None = None, *, draws: int = 2000, random_seed: Any = 0
    ) -> float:
        """Give it at a tightness, by default the fixed or else the best one.

        It is exact for a fixed covariance. For an estimated one it is Chib's, from ``draws`` Gibbs
        sweeps. With ``months``, the restrictions are linearised at the posterior mode.
        """
        return self._evidence(self._normal_prior(self._chosen(tightness)), draws, random_seed)

    def log_evidence(self) -> float | None:
        changed = self.priors.given or self._alterations()
        return None if changed else self.log_marginal_likelihood()

    def _matrix(self, values: Array, rows: str = "regressor") -> xr.DataArray:
        dims = (rows, "equation") if rows == "regressor" else ("equation", rows)
        coords = {dim: list(self._graph.coords[dim]) for dim in dims}
        return xr.DataArray(values.reshape(-1, 2), coords, dims)

    def posterior_moments(self, tightness: float | None = None) -> xr.Dataset:
        """Give the coefficients' posterior ``mean`` and ``sd`` when the covariance is fixed."""
        prior = self._normal_prior(self._chosen(tightness))
        mean, covariance = self._sample.posterior(prior, self._sample.covariance)
        return xr.Dataset(
            {"mean": self._matrix(mean), "sd": self._matrix(np.diag(covariance) ** 0.5)}
        )

    def bayes_factors(
        self,
        tightness: float | None = None,
        *,
        presample: tuple[pd.Series, pd.Series] | None = None,
        draws: int = 2000,
        random_seed: Any = 0,
    ) -> pd.DataFrame:
        """Weigh this model against exact restrictions and against none.

        ``presample`` is an earlier (short, long) pair. It adds an unrestricted rival centred on
        that sample's estimates, which is not penalised for a needlessly wide prior.
        """
        rivals = {
            "exact restrictions": self._normal_prior(0.0),
            "unrestricted": self._normal_prior(self._diffuse),
        }
        if presample is not None:
            earlier = change_and_spread(checked_rates(*presample))
            if earlier.index[-1] >= self._dates[0]:
                raise InputError("The presample overlaps the sample. End it earlier.")
            rows = lagged_rows(earlier.to_numpy(), longest_lag(earlier, self.lags, None))
            fit = Sample(rows, np.zeros(len(rows)))
            mean_log = np.linalg.slogdet(fit.sampling_covariance())[1] / fit.coefficients.size
            variance = np.full(fit.coefficients.shape, np.exp(mean_log))
            rivals["presample prior"] = NormalPrior.independent(fit.coefficients, variance)
        ours = self.log_marginal_likelihood(tightness, draws=draws, random_seed=random_seed)
        theirs = pd.Series({k: self._evidence(p, draws, random_seed) for k, p in rivals.items()})
        twice = 2.0 * (ours - theirs)
        table = {"log_marginal_likelihood": theirs, "twice_log_bayes_factor": twice}
        return pd.DataFrame(table | {"evidence": twice.map(kass_raftery)}).rename_axis("rival")

    def mle(self, restricted: bool = True) -> MLEResult:
        """Maximise the likelihood, with the hypothesis imposed or not. Priors play no part."""
        sample, wide = self._sample, self._diffuse
        coefficients, covariance = sample.coefficients, sample.covariance
        spread, converged = sample.sampling_covariance(), not restricted
        for _ in range(1000 if restricted else 0):  # iterated generalised least squares
            offset, basis = self._normal_prior(0.0, covariance)
            flat = NormalPrior(offset, basis * np.sqrt(1e12 / wide))
            (coefficients, spread), previous = sample.posterior(flat, covariance), covariance
            covariance = sample.shock_covariance(coefficients)
            if converged := np.allclose(covariance, previous, rtol=1e-9, atol=0.0):
                break
        dates, variances = len(sample.rows), np.diag(covariance)
        errors = np.sqrt((np.outer(variances, variances) + covariance**2) / dates)

        def dataset(first: Array, second: Array) -> xr.Dataset:
            square = self._matrix(second, "other_equation")
            return xr.Dataset({"coefficients": self._matrix(first), "covariance": square})

        estimates, label = dataset(coefficients, covariance), xr.DataTree()
        names, pairs = flattened(estimates).index, np.kron(covariance, covariance) / dates
        joint = np.zeros((len(names), len(names)))
        joint[:-4, :-4], joint[-4:, -4:] = spread, pairs + pairs[:, [0, 2, 1, 3]]
        self._label(label)
        return MLEResult(
            loglike=sample.normaliser(covariance) - dates,
            estimates=estimates,
            standard_errors=dataset(np.diag(spread) ** 0.5, errors),
            covariance=pd.DataFrame(joint, names, names),
            parameters=coefficients.size + 3 - restricted * 2 * self.lags,
            converged=bool(converged),
            other_maxima=(),
            _record=dict(label.attrs),
            _sample=fingerprint({str(self.settings["outliers"]): self._frame.loc[self._dates]}),
        )

    def wald_test(self) -> ChiSquaredTest:
        """Test the restrictions on the least-squares estimates, assuming homoskedastic shocks."""
        gap, jacobian = self._restrictions.deviation(self._sample.coefficients[1:])
        by_rows = jacobian.reshape(len(gap), 2, -1).transpose(0, 2, 1).reshape(len(gap), -1)
        middle = by_rows @ self._sample.sampling_covariance()[2:, 2:] @ by_rows.T
        return ChiSquaredTest.of(gap @ np.linalg.solve(middle, gap), len(gap))

    def theoretical_spread(self, idata: xr.DataTree | MLEResult) -> xr.Dataset:
        """Give the ``actual`` spread, and draws of the ``theoretical`` one and the ``term_premium``.

        The theoretical spread is the average spread plus the expected changes of the short rate,
        weighted as the hypothesis says. The short rate is taken to have no drift. The premium is
        the actual spread less those changes. A draw whose sum diverges is NaN.
        """
        posterior, values = self.posterior_draws(idata), self._frame.to_numpy()
        slopes = stacked(posterior, "coefficients")[:, 1:]
        loadings = np.array([self._restrictions.expected_changes(as_array(s)) for s in slopes])
        padded = np.vstack([values - values.mean(axis=0), np.zeros(2)])
        expected = loadings @ lagged_rows(padded, self.lags)[:, 1:-2].T
        actual = self._frame["spread"].iloc[self.lags - 1 :]
        result = labelled(
            posterior,
            ("date",),
            theoretical=values[:, 1].mean() + expected,
            term_premium=actual.to_numpy() - expected,
        )
        return result.assign(actual=xr.DataArray(actual))


def _variance(tightness: Any, diffuse: float) -> float:
    if isinstance(tightness, bool) or not isinstance(tightness, Real) or not float(tightness) >= 0:
        raise InputError(f"tightness is {tightness!r}; use a number from 0 to infinity.")
    return diffuse if tightness == np.inf else float(tightness)
