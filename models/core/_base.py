"""The verbs that every model answers to."""

import json
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from termzoo._pause import uncollected
from termzoo.data.calendars import date_names
from termzoo.data.checks import checked_panel
from termzoo.data.core import InputError, check_count, warn
from termzoo.models.convergence import check_convergence
from termzoo.models.core._display import model_html
from termzoo.models.core._draws import dated, generator
from termzoo.models.core._estimates import MLEResult
from termzoo.models.core._filled import filled_draws
from termzoo.models.core._matching import as_draws, check_matches
from termzoo.models.core._plan import StepPlan
from termzoo.models.core._record import attach_record, fingerprint, read_record
from termzoo.models.core._released import ReleasedHooks
from termzoo.models.priors import Priors, encode_prior, is_distribution
from termzoo.models.running import (
    ConvergenceWarning,
    SamplerWarning,
    check_fits,
    keeping,
    later_stage,
    worker_count,
)
from termzoo.models.sampling import (
    Graph,
    check_options,
    is_zarr,
    likelihood_terms,
    sample,
    store_rest,
    variable_sizes,
)

LONGEST_HORIZON = 1200


class Model(ReleasedHooks):
    """The base class of every model, and of your own.

    A subclass needs only ``build_graph``. It then has ``fit``, ``priors=``, ``save`` and ``load``.
    With ``simulate_forecast`` it also has ``forecast`` and runs in ``backtest``, and ``plan_steps``
    chooses faster samplers. ``termzoo.diagnostics.check_model`` tests all of these.

    A subclass with options defines ``__init__``, and passes them on so that
    ``cls(**data, **settings, priors=priors)`` would build it again, as ``load`` does.

    Parameters
    ----------
    data : series on any regular calendar, which are checked and kept as ``self.data["data"]``; or a
        dict of tables that ``checked_panel`` or its like has checked, by argument name.
    settings : the other arguments by name, as plain numbers, text and lists.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    prior_names : by default, those that ``build_graph`` adds through ``self.priors``.

    Attributes
    ----------
    pymc : the ``pm.Model`` that holds the complete joint density.
    prior_names : the names that ``priors=`` accepts.
    default_draws, default_tune, default_thin : what ``fit`` uses unless told otherwise.
    reusable_steps : set it to True if the graph holds every number that depends on the sample in
        ``from_data`` or a shared variable. A backtest then builds the steps once.
    scoring_paths : how many paths a backtest simulates from each draw. Raise it if the forecast's
        normals are narrow beside its whole spread, as they are when each covers only the last step.
    """

    default_draws: ClassVar[int] = 1500
    default_tune: ClassVar[int] = 400
    default_thin: ClassVar[int] = 1
    reusable_steps: ClassVar[bool] = False
    scoring_paths: ClassVar[int] = 1

    _registry: ClassVar[dict[str, type["Model"]]] = {}
    _closed_form_estimates: ClassVar[frozenset[str]] = frozenset()  # mle gives these even if fixed

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # Unpickling a notebook's class first makes an empty copy, which must not displace it.
        copied = sys._getframe(1).f_globals.get("__name__") == "types"
        if not (copied and cls._saved_name() in Model._registry):
            Model._registry[cls._saved_name()] = cls

    @classmethod
    def _saved_name(cls) -> str:
        ours = cls.__module__.startswith("termzoo.")
        return cls.__name__ if ours else f"{cls.__module__}.{cls.__qualname__}"

    def __init__(
        self,
        data: pd.DataFrame | pd.Series | Mapping[str, pd.DataFrame],
        settings: Mapping[str, Any] | None = None,
        priors: Mapping[str, Any] | None = None,
        prior_names: Sequence[str] | None = None,
    ) -> None:
        self._data = dict(data) if isinstance(data, Mapping) else {"data": checked_panel(data)}
        self._settings = dict(settings or {})
        self._priors = Priors(priors, prior_names)
        self._raw_priors = dict(self._priors.given)
        self._lost_priors: list[str] = []
        self.prior_names = tuple(prior_names or ())
        self._lost_additions: list[str] = []
        self._made: pm.Model | None = None
        if not self._has_closed_form():
            self._make_graph()

    def _has_closed_form(self) -> bool:
        """Tell whether ``fit`` can do without the graph, which is then built when it is asked for."""
        return False

    def _make_graph(self) -> pm.Model:
        with uncollected(), Graph(model=None) as graph:
            self._made = graph
            self.build_graph()
        self.prior_names = self._priors.names()
        self._built = set(graph.named_vars)
        self._built_data = {x.name: x.get_value() for x in graph.data_vars}
        return graph

    @property
    def _graph(self) -> pm.Model:
        return self._make_graph() if self._made is None else self._made

    def _additions(self) -> list[str]:
        return [] if self._made is None else sorted(set(self._made.named_vars) - self._built)

    # These three are cached properties so that a subclass may use the names for things of its own.
    @cached_property
    def data(self) -> dict[str, pd.DataFrame]:
        """The checked tables, by the name of their argument."""
        return self._data

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The other arguments, by name."""
        return self._settings

    @cached_property
    def priors(self) -> Priors:
        """The means by which ``build_graph`` adds each named prior."""
        return self._priors

    def _alterations(self) -> list[str]:
        """Name whatever makes the graph differ from the one that the arguments describe."""
        graph = self._graph
        reset = [
            name
            for name, old in self._built_data.items()
            if old.shape != (new := graph[name].get_value()).shape
            or not np.allclose(new, old, rtol=1e-4, atol=1e-12 * np.abs(old).max(initial=0.0))
        ]
        return reset + self._additions() + self._lost_additions + self._lost_priors

    def build_graph(self) -> None:
        """Add the variables to the current PyMC model, which is also ``self.pymc``.

        Add each prior that a user may replace with ``self.priors.add``, and give the observed
        variables a ``date`` dimension.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a build_graph method.")

    def plan_steps(self, plan: StepPlan) -> None:
        """Try the model's own step methods, with ``plan.attempt``. General samplers get the rest."""
        plan.general()

    def simulate_forecast(
        self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator
    ) -> xr.Dataset:
        """Simulate the series of ``history`` once for each posterior draw, using only ``rng``.

        Give ``predicted``, and the ``conditional_mean`` and ``conditional_sd`` of the normal that
        each value was drawn from. Each has the dimensions ``chain``, ``draw``, an unlabelled
        ``date``, and the second of ``history``. See ``stacked`` and ``labelled``.
        """
        raise NotImplementedError(
            f"{type(self).__name__} cannot forecast. Give it a simulate_forecast method."
        )

    @property
    def history(self) -> xr.DataArray:
        """The series that are forecast, by date. By default they are the first of ``data``."""
        frame = next(iter(self._data.values()))
        return xr.DataArray(frame, dims=("date", frame.columns.name or "series"))

    def __repr__(self) -> str:
        dates = date_names(self.history.indexes["date"])
        options = "".join(f", {name}={value!r}" for name, value in self._settings.items())
        replaced = f", priors for {', '.join(self._priors.given)}" if self._priors.given else ""
        return f"<{type(self).__name__}: {dates[0]} to {dates[-1]}{options}{replaced}>"

    def _repr_html_(self) -> str:
        return model_html(self)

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
        self.plan_steps(plan)
        return plan.finish()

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
        depend on the model. The draws do not depend on ``cores``, by default all. Poor R-hat or ESS,
        a variable that never moves, or a divergence gives a ``ConvergenceWarning``.
        ``log_likelihood`` adds that group, with a term for each date.

        ``target_accept`` sets how careful the Hamiltonian steps are, ``nuts_sampler="nutpie"``
        replaces the model's steps, and ``trace=ZarrTrace(folder)`` keeps the draws on disk. If an
        error follows finished draws, they are its ``idata``.
        """
        draws = check_count("draws", self.default_draws if draws is None else draws)
        tune = check_count("tune", self.default_tune if tune is None else tune, 0)
        chains = check_count("chains", chains)
        sweeps = check_count("thin", self.default_thin if thin is None else thin)
        check_seed(random_seed)
        self._before_fit()
        check = sample_options.pop("compute_convergence_checks", True)
        options: dict[str, Any] = {"draws": draws, "tune": tune, "chains": chains}
        options["cores"] = worker_count(cores)
        options |= {"random_seed": random_seed, "progressbar": progressbar} | sample_options
        if sample_options:
            check_options(self.pymc, options, log_likelihood)
        if thin not in (None, 1) and not options.get("step", True):
            warn("thin has no effect on PyMC's own samplers. Raise draws instead.", SamplerWarning)
        if (trace := options.get("trace")) is None:
            check_fits(self._draw_bytes(options.get("var_names")), draws, tune, chains, sweeps)
        elif is_zarr(trace) and not trace.groups():  # so that even a killed run can be loaded
            self._label(label := xr.DataTree())
            store_rest(label, trace)
        try:
            idata = self._draw(sweeps, options)
        except BaseException as error:
            if isinstance(partial := getattr(error, "idata", None), xr.DataTree):
                self._label(partial)
            raise
        with keeping(idata):
            try:
                self._complete(idata, (chains, draws), log_likelihood, check)
            finally:
                if is_zarr(trace):
                    with later_stage("adding the other groups to the Zarr store"):
                        store_rest(idata, trace)
        return idata

    def _before_fit(self) -> None:
        """Warn of anything in the data that this model would handle badly."""

    def _complete(
        self, idata: xr.DataTree, wanted: tuple[int, int], log_likelihood: bool, check: bool
    ) -> None:
        with later_stage("recording their model, which save needs,"):
            self._label(idata)
        sizes = idata["posterior"].sizes
        if (sizes["chain"], sizes["draw"]) != wanted:
            warn(
                f"Sampling was interrupted. Kept: {sizes['draw']} draws from each of "
                f"{sizes['chain']} chains.",
                ConvergenceWarning,
            )
        if log_likelihood:
            with later_stage("computing their log likelihood"):
                idata["log_likelihood"] = self._log_likelihood(idata)
        if check:
            with later_stage("checking their convergence"):
                check_convergence(idata, self._made or pm.Model(model=None))

    def _draw_bytes(self, names: Sequence[str] | None = None) -> int:
        sizes = variable_sizes(self._graph)
        return 8 * sum(sizes.get(name, 1) for name in names or sizes)

    def _draw(self, thin: int, options: dict[str, Any]) -> xr.DataTree:
        return sample(self.pymc, self.steps, thin, options)

    def _description(self) -> dict[str, Any]:
        return {
            "model": self._saved_name(),
            "settings": self._settings,
            "priors": {name: encode_prior(prior) for name, prior in self._priors.given.items()},
            "additions": self._additions(),
        }

    def _label(self, idata: xr.DataTree) -> None:
        """Add what ``load`` needs to rebuild this model."""
        attach_record(idata, self._description(), self._data)

    def posterior_draws(self, idata: Any, draws: int = 1) -> xr.Dataset:
        """Give the draws, with fixed parameters among them, if they belong to this model.

        A maximum-likelihood result, or a dict of values, is repeated ``draws`` times.
        """
        own = set(idata.estimates) if isinstance(idata, MLEResult) else set()
        if isinstance(idata, dict):
            idata = as_draws(self._graph, idata, draws)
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
        check_matches(self._graph, idata, own & self._closed_form_estimates)
        for name, prior in self._priors.given.items():
            if not is_distribution(prior) and name not in posterior:
                fixed = xr.DataArray(
                    self._graph[name].get_value(), dims=self._graph.named_vars_to_dims.get(name, ())
                )
                posterior[name] = fixed.expand_dims(chain=posterior.chain, draw=posterior.draw)
        return posterior

    def forecast(
        self,
        idata: xr.DataTree | MLEResult,
        horizon: int = 12,
        *,
        random_seed: Any = None,
        exogenous: Any = None,
    ) -> xr.Dataset:
        """Simulate ``horizon`` periods past the end of the data, once for each posterior draw.

        ``predicted`` holds the predictive draws. ``conditional_mean`` and ``conditional_sd`` give
        the normal distribution that each came from, so their mixture is the predictive density.
        ``history`` holds the data. Without a seed, the randomness follows from the fit's.
        Given the result of ``mle``, it makes 4,000 draws at those estimates.

        A model with regressors needs their future values as ``exogenous``: a table indexed by date,
        an array with a row for each period, or a dict of lists or of numbers that hold throughout.
        """
        check_horizon(horizon)
        check_seed(random_seed)
        posterior = self.posterior_draws(idata, 4000)
        rng = generator(posterior, random_seed)
        posterior = self._with_future(posterior, horizon, exogenous)
        return dated(self.simulate_forecast(posterior, horizon, rng), self.history)

    def _with_future(self, posterior: xr.Dataset, horizon: int, exogenous: Any) -> xr.Dataset:
        """Check the future values of any regressors, and add them as ``future_exogenous``."""
        if exogenous is not None:
            raise InputError("This model has no regressors. Leave out exogenous, or fit with it.")
        return posterior

    def filled(self, idata: xr.DataTree, *, draws: int = 500) -> xr.DataArray:
        """Give about ``draws`` draws of ``history``, with its gaps filled by the model.

        The coordinate ``observed`` tells which cells are data. The filled values alone, with all
        their draws, are the posterior's ``missing``.
        """
        return filled_draws(self.posterior_draws(idata), self.history, draws)

    def _log_likelihood(self, idata: xr.DataTree) -> xr.Dataset:
        return likelihood_terms(self.pymc, idata["posterior"].to_dataset())

    def log_evidence(self) -> float | None:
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
