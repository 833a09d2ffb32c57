"""The verbs that every model answers to."""

import contextlib
import json
import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.initial_point import make_initial_point_fn
from rich.console import Console

from termzoo.data import InputError
from termzoo.data.calendars import following_dates
from termzoo.data.core import check_count, warn
from termzoo.models.core._convergence import check_convergence
from termzoo.models.core._estimates import MLEResult
from termzoo.models.core._plan import StepPlan
from termzoo.models.core._record import attach_record, fingerprint, read_record
from termzoo.models.core._warnings import ConvergenceWarning
from termzoo.models.priors import Priors, encode_prior, is_distribution
from termzoo.models.running import check_fits, stopping_all_chains, worker_count
from termzoo.ops.compiler import Array, Tensor, as_array
from termzoo.samplers.core import PointFunction, thinned

LONGEST_HORIZON = 1200


def compiling(shown: bool) -> Any:
    message = "Compiling the sampler. A new kind of model takes a minute or two, once."
    return Console(stderr=True).status(message) if shown else contextlib.nullcontext()


class Model:
    """A PyMC graph with its default samplers and its forecasts.

    Attributes
    ----------
    pymc : the ``pm.Model`` that holds the complete joint density.
    prior_names : the names that ``priors=`` accepts.
    """

    _registry: ClassVar[dict[str, type["Model"]]] = {}
    _draws: ClassVar[int] = 1500
    _tune: ClassVar[int] = 400
    _thin: ClassVar[int] = 1
    _steps_hold_no_data: ClassVar[bool] = False  # if so, they can be reused on another sample
    _closed_form_estimates: ClassVar[frozenset[str]] = frozenset()  # mle gives these even if fixed
    _unwatched: ClassVar[tuple[str, ...]] = ()  # variables left out of the convergence check
    _watched_dates: ClassVar[int | None] = None  # how many evenly spaced dates it looks at

    def __init_subclass__(cls) -> None:
        Model._registry[cls._saved_name()] = cls

    @classmethod
    def _saved_name(cls) -> str:
        ours = cls.__module__.startswith("termzoo.")
        return cls.__name__ if ours else f"{cls.__module__}.{cls.__qualname__}"

    def __init__(
        self,
        data: Mapping[str, pd.DataFrame],
        settings: Mapping[str, Any],
        priors: Mapping[str, Any] | None,
        prior_names: Sequence[str],
    ) -> None:
        """``data`` and ``settings`` are checked arguments that would rebuild the subclass."""
        self._data, self._settings = dict(data), dict(settings)
        self.prior_names = tuple(prior_names)
        self._priors = Priors(priors, self.prior_names)
        self._raw_priors = dict(self._priors.given)
        self._lost_priors: list[str] = []
        with pm.Model(model=None) as self._graph:
            self._build()
        self._built = set(self._graph.named_vars)
        self._built_data = {x.name: x.get_value() for x in self._graph.data_vars}
        self._lost_additions: list[str] = []

    def _alterations(self) -> list[str]:
        """Name whatever makes the graph differ from the one that the arguments describe."""
        reset = [
            name
            for name, old in self._built_data.items()
            if old.shape != (new := self._graph[name].get_value()).shape
            or not np.allclose(new, old, rtol=1e-4, atol=1e-12 * np.abs(old).max(initial=0.0))
        ]
        added = sorted(set(self._graph.named_vars) - self._built)
        return reset + added + self._lost_additions + self._lost_priors

    def _build(self) -> None:
        """Add the variables to the current PyMC model."""
        raise NotImplementedError

    def _plan(self, plan: StepPlan) -> None:
        """Try the model's own step methods."""
        raise NotImplementedError

    def _predict(self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator) -> xr.Dataset:
        """Give the forecast, with dimensions ``chain``, ``draw`` and an unlabelled ``date``."""
        raise NotImplementedError

    @property
    def _history(self) -> xr.DataArray:
        """The series that are forecast, by date."""
        frame = next(iter(self._data.values()))
        return xr.DataArray(frame, dims=("date", frame.columns.name or "series"))

    def __repr__(self) -> str:
        dates = self._history.indexes["date"]
        options = "".join(f", {name}={value!r}" for name, value in self._settings.items())
        replaced = f", priors for {', '.join(self._priors.given)}" if self._priors.given else ""
        return f"<{type(self).__name__}: {dates[0]:%Y-%m} to {dates[-1]:%Y-%m}{options}{replaced}>"

    @property
    def pymc(self) -> pm.Model:
        if self._lost_priors:
            raise InputError(
                f"The file could not hold the priors for {', '.join(self._lost_priors)}. Give them "
                "again, as in termzoo.load(path, priors={...})."
            )
        return self._graph

    def steps(self) -> list[Any]:
        """Give the step methods for ``pm.sample(step=..., model=self.pymc)``.

        They are chosen from the graph as it stands. A variable whose fast step no longer fits
        goes to a general sampler, with a ``SamplerWarning``.
        """
        plan = StepPlan(self.pymc)
        self._plan(plan)
        return plan.finish()

    def _ready_steps(self, initvals: Any = None) -> list[Any]:
        """Take each step once, so that chains in other processes find everything compiled."""
        steps = self.steps()
        first = initvals[0] if isinstance(initvals, Sequence) else initvals
        point = make_initial_point_fn(model=self.pymc, overrides=first)(0)
        for step in steps:
            step.setup_chain(np.random.default_rng(0), 0, 1)
            step.step(point)
        return steps

    def fit(
        self,
        draws: int | None = None,
        *,
        tune: int | None = None,
        chains: int = 4,
        cores: int | None = None,
        random_seed: Any = None,
        progressbar: bool = True,
        thin: int | None = None,
        log_likelihood: bool = False,
        **sample_options: Any,
    ) -> xr.DataTree:
        """Sample the posterior with ``pm.sample(step=self.steps())``, which takes other options.

        ``draws`` and ``tune`` are for each chain, and each is ``thin`` sweeps. Their defaults
        depend on the model. The draws do not depend on ``cores``, by default all. Poor R-hat or ESS
        gives a ``ConvergenceWarning``. ``log_likelihood`` adds that group, with a term for each date.
        """
        draws = check_count("draws", self._draws if draws is None else draws)
        tune = check_count("tune", self._tune if tune is None else tune, 0)
        chains = check_count("chains", chains)
        cores = worker_count(cores)
        check_seed(random_seed)
        check = sample_options.pop("compute_convergence_checks", True)
        thin = check_count("thin", self._thin if thin is None else thin)
        if not {"trace", "var_names"} & set(sample_options):
            check_fits(self._draw_bytes(), draws, tune, chains, thin)
        options = {"draws": draws, "tune": tune, "chains": chains, "cores": cores}
        options |= {"random_seed": random_seed, "progressbar": progressbar}
        idata = self._draw(thin, options | sample_options)
        self._label(idata)
        sizes = idata["posterior"].sizes
        if sizes["chain"] < chains or sizes["draw"] < draws:
            warn(
                f"Sampling was interrupted. Kept: {sizes['draw']} draws from each of "
                f"{sizes['chain']} chains.",
                ConvergenceWarning,
            )
        if log_likelihood:
            idata["log_likelihood"] = self._log_likelihood(idata)
        if check:
            check_convergence(idata, self._unwatched, self._watched_dates)
        return idata

    def _variable_sizes(self) -> dict[str, int]:
        graph = self._graph
        return {
            x.name: math.prod(
                len(graph.coords[d])
                for d in graph.named_vars_to_dims.get(x.name, ())
                if graph.coords.get(d)
            )
            for x in graph.free_RVs + graph.deterministics
        }

    def _draw_bytes(self) -> int:
        return 8 * sum(self._variable_sizes().values())

    def _draw(self, thin: int, options: dict[str, Any]) -> xr.DataTree:
        if "step" not in options:
            with compiling(options["progressbar"]):
                options["step"] = self._ready_steps(options.get("initvals"))
        given = options["step"]
        options["step"] = (
            thinned(list(given) if isinstance(given, Sequence) else [given], thin)
            if given
            else given
        )
        options["cores"] = min(options["cores"], options["chains"])
        quiet = {"quiet": not options["progressbar"]}
        try:
            with stopping_all_chains(options.get("callback")) as callback:
                options = quiet | options | ({"callback": callback} if given else {})
                return pm.sample(model=self.pymc, compute_convergence_checks=False, **options)
        except ValueError as error:
            if "Not enough samples" in str(error):  # PyMC's word for Ctrl-C while tuning
                raise KeyboardInterrupt from None
            raise

    def _description(self) -> dict[str, Any]:
        return {
            "model": self._saved_name(),
            "settings": self._settings,
            "priors": {name: encode_prior(prior) for name, prior in self._priors.given.items()},
            "additions": sorted(set(self._graph.named_vars) - self._built),
        }

    def _label(self, idata: xr.DataTree) -> None:
        """Add what ``load`` needs to rebuild this model."""
        attach_record(idata, self._description(), self._data)

    def _as_draws(self, values: Mapping[str, Any], draws: int) -> xr.DataTree:
        """Repeat one value of each parameter as if it were a posterior."""
        dataset = xr.Dataset()
        for rv in self._graph.free_RVs:
            dims = self._graph.named_vars_to_dims.get(rv.name, ())
            shape = tuple(len(self._graph.coords[dim]) for dim in dims)
            try:
                dataset[rv.name] = (
                    dims,
                    np.broadcast_to(np.array(values[rv.name], dtype=float), shape),
                )
            except (KeyError, ValueError, TypeError):
                raise InputError(f"Give a value for {rv.name}, with shape {shape}.") from None
        return xr.DataTree.from_dict(
            {"posterior": dataset.expand_dims(chain=[0], draw=range(draws))}
        )

    def _posterior(self, idata: Any, draws: int = 1) -> xr.Dataset:
        """Give the draws, with fixed parameters among them, if they belong to this model.

        A maximum-likelihood result, or a dict of values, is repeated ``draws`` times.
        """
        own = set(idata.estimates) if isinstance(idata, MLEResult) else set()
        if isinstance(idata, dict):
            idata = self._as_draws(idata, draws)
        elif isinstance(idata, MLEResult):
            label, estimates = idata._record, idata.estimates
            idata = xr.DataTree.from_dict(
                {"posterior": estimates.expand_dims(chain=[0], draw=range(draws))}
            )
            idata.attrs.update(label)
        if not isinstance(idata, xr.DataTree) or "posterior" not in idata.children:
            raise InputError("These are not posterior draws. Pass the result of fit or load.")
        posterior = idata["posterior"].to_dataset()
        if (record := read_record(idata)) is not None:
            ours = self._saved_name(), json.loads(json.dumps(self._settings))
            if (record["model"], record["settings"]) != ours or (
                record["fingerprint"] != fingerprint(self._data)
            ):
                raise InputError(
                    "These draws come from a model with other data or settings. Use the model "
                    "that was fitted, or fit this one."
                )
        self._check_matches(idata, own & self._closed_form_estimates)
        for name, prior in self._priors.given.items():
            if not is_distribution(prior) and name not in posterior:
                fixed = xr.DataArray(
                    self._graph[name].get_value(), dims=self._graph.named_vars_to_dims.get(name, ())
                )
                posterior[name] = fixed.expand_dims(chain=posterior.chain, draw=posterior.draw)
        return posterior

    def _check_matches(self, idata: xr.DataTree, exempt: set[Any]) -> None:
        """Refuse draws that were cut along the model's axes, or made under other fixed values."""
        posterior, graph = idata["posterior"], self._graph
        for dim, labels in graph.coords.items():
            if dim in posterior.dims and labels is not None:
                whole = posterior.sizes[dim] == len(labels)
                if not whole or (
                    dim in posterior.indexes and list(posterior.indexes[dim]) != list(labels)
                ):
                    raise InputError(
                        f"The draws differ from the model along {dim}. Select only chains and draws."
                    )
        constants = idata["constant_data"] if "constant_data" in idata.children else {}
        changed = [rv.name for rv in graph.free_RVs if rv.name in constants] + [
            data.name
            for data in graph.data_vars
            if (data.name in posterior and data.name not in exempt)
            or (
                data.name in constants
                and not np.array_equal(constants[data.name].squeeze(), data.get_value().squeeze())
            )
        ]
        if changed:
            raise InputError(
                f"These draws come from a model with another {changed[0]}. Use the model as it "
                "was fitted, or fit this one."
            )

    @staticmethod
    def _generator(posterior: xr.Dataset, random_seed: Any) -> np.random.Generator:
        """Follow the seed if there is one, or else the draws, which follow from the fit's seed."""
        if random_seed is None:
            random_seed = 0
            for name in sorted(map(str, posterior.data_vars)):
                random_seed = zlib.crc32(posterior[name].to_numpy().tobytes(), random_seed)
        return np.random.default_rng(random_seed)

    def forecast(
        self, idata: xr.DataTree | MLEResult, horizon: int = 12, *, random_seed: Any = None
    ) -> xr.Dataset:
        """Simulate ``horizon`` periods past the end of the data, once for each posterior draw.

        ``predicted`` holds the predictive draws. ``conditional_mean`` and ``conditional_sd`` give
        the normal distribution that each came from, so their mixture is the predictive density.
        ``history`` holds the data. Without a seed, the randomness follows from the fit's.
        Given the result of ``mle``, it makes 4,000 draws at those estimates.
        """
        check_horizon(horizon)
        check_seed(random_seed)
        posterior = self._posterior(idata, 4000)
        forecast = self._predict(posterior, horizon, self._generator(posterior, random_seed))
        return self._dated(forecast, self._history)

    @staticmethod
    def _dated(forecast: xr.Dataset, history: xr.DataArray) -> xr.Dataset:
        horizon = forecast.sizes["date"]
        return forecast.assign(history=history.rename(date="past_date")).assign_coords(
            date=following_dates(history.indexes["date"], horizon),
            horizon=("date", np.arange(1, horizon + 1)),
        )

    def _log_likelihood(self, idata: xr.DataTree) -> xr.Dataset:
        return pm.compute_log_likelihood(
            idata, model=self.pymc, extend_inferencedata=False, progressbar=False
        )

    def _log_evidence(self) -> float | None:
        """Give the log marginal likelihood, if it has a closed form."""
        return None


def check_horizon(horizon: int) -> None:
    if check_count("horizon", horizon) > LONGEST_HORIZON:
        raise InputError(f"horizon is {horizon}; use at most {LONGEST_HORIZON} periods.")


def check_seed(seed: Any) -> None:
    try:
        np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"random_seed is {seed!r}; use a whole number of at least 0.") from None


def stacked(posterior: xr.Dataset, name: str) -> Array:
    """Give a variable's draws with the chains laid end to end."""
    if name not in posterior or not {"chain", "draw"} <= set(posterior[name].dims):
        raise InputError(f"The posterior lacks chains of {name}. Pass the whole result of fit.")
    values = posterior[name].transpose("chain", "draw", ...).to_numpy()
    return as_array(values.reshape(-1, *values.shape[2:]))


def each_draw(
    posterior: xr.Dataset, names: Sequence[str], build: Callable[[dict[str, Tensor]], list[Tensor]]
) -> Iterator[tuple[Array, ...]]:
    """Compile expressions in the named parameters, and evaluate them at each draw in turn."""
    draws = [stacked(posterior, name) for name in names]
    inputs = [pt.tensor(dtype="float64", shape=values.shape[1:]) for values in draws]
    function = PointFunction(build(dict(zip(names, inputs, strict=True))), inputs)
    for values in zip(*draws, strict=True):
        yield tuple(map(as_array, function({}, *map(np.asarray, values))))


def labelled(posterior: xr.Dataset, dims: tuple[str, ...], **arrays: np.ndarray) -> xr.Dataset:
    """Undo ``stacked``. Each array takes as many of ``dims`` as it has further axes."""
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    return xr.Dataset(
        {
            name: (
                ("chain", "draw", *dims[: array.ndim - 1]),
                array.reshape(*shape, *array.shape[1:]),
            )
            for name, array in arrays.items()
        },
        coords={"chain": posterior.chain, "draw": posterior.draw},
    )
