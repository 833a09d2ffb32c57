"""Steps for the coefficients, loadings and gaps of a ``TriangularVAR``."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.data.core import InputError
from termzoo.ops.compiler import Array, Point, PointFunction, Tensor, as_array, equal_computations
from termzoo.ops.gaps import draw_gaps
from termzoo.ops.triangular import TriangularCovariance, TriangularVARRV, whitener
from termzoo.ops.var import ConjugateCoefficientsRV, panel_rows
from termzoo.samplers.core import (
    Stats,
    Step,
    StepMismatchError,
    depends_on,
    only_child,
    parameters,
    plain_normal_prior,
    reader,
    require_plain,
    uses,
)
from termzoo.samplers.general import one_thread
from termzoo.samplers.triangular._equations import Equations, Posterior, Workspace
from termzoo.samplers.triangular._panel import Panel, draw_weights, each_element

_TARGET_ACCEPT = 0.44


def _prior_variances(model: pm.Model, coefficients: Tensor, panel: Panel) -> Tensor:
    """Give the variances behind the coefficients' prior, if it keeps the equations independent."""
    require_plain(coefficients, panel.coefficients)
    covariance = parameters(coefficients)[1]
    node = covariance.owner
    if (
        model.rvs_to_transforms[coefficients]
        or not isinstance(getattr(node, "op", None), TriangularCovariance)
        or covariance is not node.outputs[0]
        or not equal_computations([node.inputs[0]], [panel.loadings])
    ):
        raise StepMismatchError(
            f"the prior of {coefficients} must have the triangular_covariance of the VAR's loadings"
        )
    return node.inputs[1]


class TriangularVARStep(Step):
    """The exact joint draw of a ``TriangularVAR``'s coefficients and loadings, or of either alone.

    ``vars`` are, in any order:

    - ``ConjugateCoefficients`` whose ``covariance`` is the ``triangular_covariance`` of the loadings;
    - the loadings, under normal priors;
    - scalars, under any continuous priors, that enter only the coefficients' ``moments``. Each
      takes a Metropolis move with the coefficients and the loadings integrated out.
    """

    name = "triangular_var"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        model, rest = self._model, [rv for rv in self._variables if rv.ndim]
        matrices = [rv for rv in rest if isinstance(rv.owner.op, ConjugateCoefficientsRV)]
        vectors = [rv for rv in rest if rv.ndim == 1]
        if not rest or len(rest) != bool(matrices) + bool(vectors):
            raise StepMismatchError("the VAR's coefficients do not have the conjugate prior")
        first, place = (matrices[0], 0) if matrices else (vectors[0], 1)
        panel = Panel.of(only_child(model, first, TriangularVARRV, place))
        prior = [pt.zeros(0)] * 2
        if matrices:
            self._watch(matrices[0], _prior_variances(model, matrices[0], panel))
        elif len(self._variables) > 1:
            raise StepMismatchError("hyperparameters move only together with the coefficients")
        if vectors:
            prior = self._loadings_prior(vectors[0], panel, matrices)
        self._coefficients, self._loadings = (
            model.rvs_to_values[found[0]].name if found else None for found in (matrices, vectors)
        )
        law, self._work = panel.shock_law(), Workspace()
        self._read = reader(model, [panel_rows(panel.rv) if matrices else law[0], *prior, *law])

    def _watch(self, coefficients: Tensor, variances: Tensor) -> None:
        """Prepare to read the coefficients' prior, and the density of its hyperparameters."""
        model, scalars = self._model, [rv for rv in self._variables if not rv.ndim]
        for rv in scalars:
            child = only_child(model, rv, ConjugateCoefficientsRV, 0)
            if child is not coefficients or not rv.dtype.startswith("float"):
                raise StepMismatchError(f"{rv} is no continuous parameter of {coefficients}")
        prior = model.replace_rvs_by_values([parameters(coefficients)[0], variances])
        self._prior = PointFunction([*prior, model.logp(scalars) if scalars else pt.zeros(())])

    def _loadings_prior(self, rv: Tensor, panel: Panel, matrices: list[Tensor]) -> list[Tensor]:
        model = self._model
        require_plain(rv, panel.loadings)
        variances = [_prior_variances(model, matrix, panel) for matrix in matrices]
        alone = len(uses(model, rv)) == 1 + len(matrices)
        if not alone or any(depends_on(model, x, [rv]) for x in variances):
            raise StepMismatchError(f"{rv} enters more than the VAR and its coefficients' prior")
        return each_element(plain_normal_prior(model, rv), rv)

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        pairs = zip(self._variables, self.vars, strict=True)
        self._widths = {value.name: 0.5 for rv, value in pairs if not rv.ndim}

    def _given(self, equations: Equations, point: Point, slot: int = 0) -> tuple[Posterior, float]:
        """Give the posterior at a point's hyperparameters, and their log density."""
        if self._coefficients is None:
            posterior = equations.posterior()
            return posterior, posterior.log_marginal
        moments, variances, density = self._prior(point)
        posterior = equations.posterior(moments, variances, slot)
        return posterior, posterior.log_marginal + float(density)

    def _move(self, equations: Equations, point: Point) -> tuple[Point, Posterior]:
        posterior, density = self._given(equations, point)
        if math.isnan(density):
            raise InputError(
                "The VAR's equations cannot be solved, as happens when a volatility falls to zero. "
                "Drop any series that stands still for long or follows exactly from the others."
            )
        for name, width in self._widths.items():
            moved = point | {name: np.array(point[name] + width * self.rng.standard_normal())}
            proposed, new = self._given(equations, moved, 1 - posterior.slot)
            chance = 0.0 if math.isnan(new) else math.exp(min(new - density, 0.0))
            if self.rng.random() < chance:
                point, posterior, density = moved, proposed, new
            if self._tuning:
                gain = (chance - _TARGET_ACCEPT) / math.sqrt(1 + self._iteration)
                self._widths[name] = width * math.exp(gain)
        return point, posterior

    def update(self, point: Point) -> tuple[Point, Stats]:
        rows, mean, sd, shocks, loadings, *law = map(as_array, self._read(point))
        weights = draw_weights(self.rng, shocks, loadings, *law)
        known = None if self._loadings else whitener(loadings, shocks.shape[1])
        with one_thread():
            equations = Equations(rows, weights, known, mean, sd, self._work)
            point, posterior = self._move(equations, point)
            drawn = equations.draw(self.rng, posterior)
        pairs = zip((self._coefficients, self._loadings), drawn, strict=True)
        return point | {name: values for name, values in pairs if name}, {}


class TriangularGapStep(Step):
    """The exact joint draw of a ``TriangularVAR``'s ``missing`` values, which need a normal prior."""

    name = "triangular_gaps"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        model, (missing, *others) = self._model, self._variables
        if others:
            raise StepMismatchError(f"{self._variables} is not one variable")
        prior = each_element(plain_normal_prior(model, missing), missing)
        panel = Panel.of(only_child(model, missing, TriangularVARRV, 5))
        require_plain(missing, panel.missing)
        cells = pt.concatenate([panel.initial, panel.rv])
        self._read = reader(model, [cells, panel.coefficients, missing, *prior, *panel.shock_law()])

    def update(self, point: Point) -> tuple[Point, Stats]:
        cells, coefficients, present, mean, sd, *law = map(as_array, self._read(point))
        unmixing, weights = whitener(law[1], cells.shape[1]), draw_weights(self.rng, *law)
        drawn: Array = draw_gaps(
            self.rng, cells, law[0], coefficients, unmixing, weights, present, mean, sd
        )
        return point | {self.vars[0].name: drawn}, {}
