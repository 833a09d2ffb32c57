"""The dynamic Nelson-Siegel model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from termzoo import ops, samplers
from termzoo.data.calendars import periods_per_year
from termzoo.data.core import InputError, check_count
from termzoo.models.core import MLEResult, StepPlan, maximise
from termzoo.models.nelson_siegel import _graph
from termzoo.models.nelson_siegel._analysis import FactorAnalysis
from termzoo.models.priors import as_dict, from_data, with_fixed
from termzoo.models.state_space import System
from termzoo.ops.compiler import Array, Tensor, as_array


class DynamicNelsonSiegel(FactorAnalysis):
    """Level, slope and curvature follow a stationary VAR, and each yield has an error of its own.

    This is the state space of Diebold, Rudebusch and Aruoba (2006). The slope is their second
    factor, the short end less the long, so it is negative when the curve rises.

    Parameters
    ----------
    yields : three or more zero-coupon yields in percent, named by maturity. Cells may be empty.
    arbitrage_free : adds the adjustment of Christensen, Diebold and Rudebusch (2011) to each yield.
    decay : a number fixes it, per month. By default it is estimated.
    macro : stationary series, such as inflation, that join the factors' VAR. They may have gaps, and
        dates beyond those of the yields are left out.
    priors : maps any of ``prior_names`` to a ``pm.X.dist(...)``, or to a number that fixes it.
    """

    default_draws, default_tune = 2000, 300  # a yield may be priced all but exactly in a few draws
    reusable_steps = True

    def __init__(
        self,
        yields: pd.DataFrame,
        arbitrage_free: bool = False,
        *,
        decay: float | None = None,
        macro: pd.DataFrame | pd.Series | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(arbitrage_free, bool | np.bool_):
            raise InputError(f"arbitrage_free is {arbitrage_free!r}; use True or False.")
        data, priors = (
            _graph.checked_data(yields, macro),
            with_fixed(as_dict(priors), "decay", decay),
        )
        self._frame, self._series = data["yields"], pd.concat(data.values(), axis=1)
        self._factors = _graph.FACTORS + self._series.columns.tolist()[self._frame.shape[1] :]
        self._step = 12 / (periods_per_year(self._frame.index) or 12)
        self._rough = _graph.two_step(data, _graph.fixed_decay(priors.get("decay"), self._frame))
        super().__init__(data, {"arbitrage_free": bool(arbitrage_free)}, priors, _graph.NAMES)

    def _system(self, parameters: Mapping[str, Tensor], **options: Any) -> System:
        return _graph.state_space(
            parameters,
            self._frame.columns.to_numpy(float),
            options.get("more", np.zeros(0)),
            options.get("macro_noise", _graph.macro_noise(self._rough)),
            len(self._factors),
            self._step if self.settings["arbitrage_free"] else None,
        )

    def _panel(self, more: int = 0) -> Array:
        return as_array(np.pad(self._series, ((0, 0), (0, more)), constant_values=np.nan))

    def build_graph(self) -> None:
        names, dim, options = self._factors, "maturity", {}
        pairs = [f"{row}, {column}" for i, row in enumerate(names) for column in names[: i + 1]]
        self.pymc.add_coords({"date": self._frame.index, "maturity": self._frame.columns})
        self.pymc.add_coords({"factor": names, "lagged_factor": names, "factor_pair": pairs})
        if "macro" in self.data:
            self.pymc.add_coord(dim := "series", list(map(str, self._series.columns)))
            options["macro_noise"] = from_data("macro_noise", _graph.macro_noise(self._rough))
        system = self._system(
            _graph.add_parameters(self.priors, self._rough, self._step), **options
        )
        ops.StateSpace("yields", **system._asdict(), observed=self._panel(), dims=("date", dim))

    def plan_steps(self, plan: StepPlan) -> None:
        mean, transition = plan.free(["factor_mean"]), plan.free(["factor_transition"])
        for variables in (transition + mean, transition, mean):
            if plan.attempt(samplers.StateDynamicsStep, variables):
                break
        others = plan.continuous(["decay", "factor_chol", "measurement_sd"])
        plan.attempt(samplers.HamiltonianStep, others)

    def mle(self, starts: int = 3) -> MLEResult:
        """Maximise the likelihood, from two-step estimates at so many decays."""
        ratios = np.geomspace(0.5, 2.0, check_count("starts", starts) - 1)
        decays: Any = self._rough.decay * ratios if "decay" in map(str, self.pymc.free_RVs) else []
        return maximise(self, [_graph.two_step(self.data, x).values() for x in decays])
