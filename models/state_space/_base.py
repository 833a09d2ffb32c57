"""A yield curve that is a constant linear Gaussian state space."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from termzoo.models.analysis import in_periods, premium_dataset, rolled_over
from termzoo.models.core import MLEResult, Model, each_draw, labelled, some_draws
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.ops.state_space import forecast_system, kalman_filter


class System(NamedTuple):
    """The arguments of ``StateSpace``, in the order of its kernels."""

    intercept: Any
    loadings: Any
    noise_variance: Any
    state_intercept: Any
    transition: Any
    state_covariance: Any
    initial_mean: Any
    initial_covariance: Any

    def timed(self) -> "System":
        """Add the axis of dates that the kernels expect."""
        return System._make([*(x[None] for x in self[:6]), *self[6:]])


def unpacked(packed: Tensor, size: int) -> Tensor:
    """Give the lower triangular matrix whose rows are laid end to end in ``packed``."""
    position = np.zeros((size, size), dtype=int)
    position[np.tril_indices(size)] = np.arange(size * (size + 1) // 2)
    return packed[position.ravel()].reshape((size, size)) * np.tri(size)


def drawn_names(model: Model) -> list[str]:
    """Give the parameters that the draws hold. The rest are zero unless the user says otherwise."""
    optional = {"survey_bias", "bound_shift"} - set(model.priors.given)
    return [name for name in model.prior_names if name not in optional]


class FilteredCurve(Model):
    """A subclass gives its ``_system``, whose first series are the yields in ``_frame``."""

    _frame: pd.DataFrame

    def _system(self, parameters: Mapping[str, Tensor], **options: Any) -> System:
        raise NotImplementedError

    def _panel(self, more: int = 0) -> Array:
        """Give the observations, followed by so many series that were never observed."""
        return as_array(np.pad(self._frame, ((0, 0), (0, more)), constant_values=np.nan))

    def _systems(self, posterior: xr.Dataset, **options: Any) -> Iterator[System]:
        def build(parameters: dict[str, Tensor]) -> list[Tensor]:
            return list(self._system(parameters, **options).timed())

        return map(System._make, each_draw(posterior, drawn_names(self), build))

    def term_premium(self, idata: xr.DataTree | MLEResult, *, draws: int = 500) -> xr.Dataset:
        """Split each ``actual`` yield into the ``expected`` return from rolling over the shortest one,
        given the filtered factors, and a ``term_premium``. Gives about ``draws`` draws.
        """
        posterior = some_draws(self.posterior_draws(idata), draws)
        return self._premium(posterior, lambda *arguments: kalman_filter(*arguments)[1])

    def _premium(self, posterior: xr.Dataset, states: Callable[..., Array]) -> xr.Dataset:
        """``states`` gives a draw's (dates, factors) path from the panel and its system."""
        y, periods = self._panel(), in_periods(self._frame.columns, self._frame.index)
        systems = list(self._systems(posterior))
        d, Z, _, c, A = (np.concatenate(x) for x in list(zip(*systems, strict=True))[:5])
        motion = np.concatenate([c[:, None], A.mT], axis=1)
        loadings = rolled_over(motion, np.column_stack([d[:, 0], Z[:, 0]]), periods)
        paths = np.array([states(y, *system) for system in systems])
        return premium_dataset(posterior, self._frame, loadings[:, :1] + paths @ loadings[:, 1:])

    def loglike(self, values: Mapping[str, Any]) -> float:
        """Give the log likelihood at a value for each of ``prior_names`` that is not fixed."""
        terms = self._log_likelihood(
            xr.DataTree.from_dict({"posterior": self.posterior_draws(dict(values))})
        )
        return float(terms["yields"].sum(skipna=False))

    @staticmethod
    def _simulated(
        posterior: xr.Dataset, y: Array, systems: Iterator[System], horizon: int, rng: Any
    ) -> xr.Dataset:
        y = as_array(np.pad(y, ((0, horizon), (0, 0)), constant_values=np.nan))
        arguments: Iterator[tuple[Any, ...]] = ((y, *system, horizon) for system in systems)
        paths, means, sds = np.stack([forecast_system(rng, *x) for x in arguments], axis=1)
        dims = ("date", "maturity")
        forecast = labelled(
            posterior, dims, predicted=paths, conditional_mean=means, conditional_sd=sds
        )
        return forecast.assign_attrs(explosive_share=0.0)  # the factors are stationary by design

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        return self._simulated(posterior, self._panel(), self._systems(posterior), horizon, rng)
