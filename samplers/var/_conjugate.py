"""Steps for a ``CommonVolatilityVAR`` under the conjugate prior."""

import operator
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.ops.compiler import (
    Array,
    Point,
    Tensor,
    equal_computations,
    graph_inputs,
    graph_replace,
)
from termzoo.ops.linalg import cholesky
from termzoo.ops.var import (
    CommonVolatilityVARRV,
    ConjugateCoefficientsRV,
    ConjugateCovarianceRV,
    Residuals,
    WeightedMoments,
    draw_covariance,
    draw_var,
    draw_vars,
    log_marginal_likelihood,
    panel_rows,
)
from termzoo.samplers.core import (
    Density,
    Stats,
    Step,
    StepMismatchError,
    Writer,
    conditional_terms,
    only_child,
    parameters,
    random_variables,
    reader,
    require_plain,
    uses,
)
from termzoo.samplers.general import STATS, Chain
from termzoo.samplers.volatility import volatility_panel

_BATCH = 32


class ConjugateBlock(NamedTuple):
    """The parts of a graph that the conjugate update needs."""

    coefficients: Tensor
    covariance: Tensor
    panel: Tensor
    moments: Tensor
    dof: Tensor
    log_volatility: Tensor
    rows: Tensor


def conjugate_block(model: pm.Model, variables: list[Tensor]) -> ConjugateBlock:
    """Find the coefficients and the covariance among the variables, and check their conjugacy."""
    found = [
        [rv for rv in variables if isinstance(rv.owner.op, op_type)]
        for op_type in (ConjugateCoefficientsRV, ConjugateCovarianceRV)
    ]
    if [len(group) for group in found] != [1, 1]:
        raise StepMismatchError(
            "the VAR's coefficients and covariance do not both have the conjugate prior"
        )
    (coefficients,), (covariance,) = found
    panel = only_child(model, coefficients, CommonVolatilityVARRV, 0)
    given_coefficients, given_covariance, log_volatility, *_ = parameters(panel)
    moments, dof, _ = parameters(covariance)
    require_plain(coefficients, given_coefficients)
    require_plain(covariance, given_covariance)
    require_plain(covariance, parameters(coefficients)[1])
    if len(uses(model, covariance)) != 2:
        raise StepMismatchError(f"{covariance} enters more than {coefficients} and {panel}")
    if not equal_computations([moments], [parameters(coefficients)[0]]):
        raise StepMismatchError(f"{coefficients} and {covariance} have different prior moments")
    rows = panel_rows(panel)
    return ConjugateBlock(coefficients, covariance, panel, moments, dof, log_volatility, rows)


class ConjugateVARStep(Step):
    """The exact Normal-inverse-Wishart draw of a VAR's coefficients and covariance.

    ``vars`` are the ``ConjugateCoefficients`` and the ``ConjugateCovariance``.
    """

    name = "conjugate_var"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        block = self._block = conjugate_block(self._model, self._variables)
        self._write = Writer(self._model, block[:2])
        posterior = block.moments + WeightedMoments()(block.rows, block.log_volatility)
        self._read = reader(self._model, [posterior, block.dof + block.rows.shape[0]])
        self._series = block.covariance.type.shape[0]
        self._prepare([rv for rv in self._variables if rv not in block[:2]])

    def _prepare(self, others: list[Tensor]) -> None:
        if others:
            raise StepMismatchError(f"{others} are not part of the VAR; use HyperparameterStep")

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        self._waiting: list[tuple[Array, Array]] = []
        self._drawn_from: list[np.ndarray] = []

    def _independent_draw(self, point: Point) -> tuple[Array, Array]:
        """Take the next of a batch, which is good until the model's data are replaced."""
        data = self._read.data()
        if not self._waiting or not all(map(operator.is_, data, self._drawn_from)):
            moments, dof = self._read(point)
            batch = draw_vars(self.rng, moments, float(dof), self._series, _BATCH)
            self._waiting, self._drawn_from = list(zip(*batch, strict=True)), data
        return self._waiting.pop()

    def update(self, point: Point) -> tuple[Point, Stats]:
        if self._read.ignores_point:
            return self._write(point, *self._independent_draw(point)), {}
        moments, dof = self._read(point)
        return self._write(point, *draw_var(self.rng, moments, float(dof), self._series)), {}


class CovarianceStep(Step):
    """The inverse Wishart draw of a VAR's ``ConjugateCovariance``, given coefficients of any kind.

    The coefficients' prior must not depend on the covariance.
    """

    name = "covariance"

    def __init__(self, vars: Any, *, model: pm.Model | None = None) -> None:
        super().__init__(vars, model)
        covariance, *others = self._variables
        if others or not isinstance(covariance.owner.op, ConjugateCovarianceRV):
            raise StepMismatchError(f"{self._variables} is not one ConjugateCovariance")
        panel = only_child(self._model, covariance, CommonVolatilityVARRV, 1)
        coefficients, given, log_volatility, *_ = parameters(panel)
        require_plain(covariance, given)
        moments, dof, _ = parameters(covariance)
        n = self._series = covariance.type.shape[0]
        shocks = Residuals()(panel_rows(panel), coefficients)
        posterior = moments[-n:, -n:].inc(WeightedMoments()(shocks, log_volatility))
        self._read = reader(self._model, [posterior, dof + shocks.shape[0]])
        self._write = Writer(self._model, [covariance])

    def update(self, point: Point) -> tuple[Point, Stats]:
        moments, dof = self._read(point)
        return self._write(
            point, draw_covariance(self.rng, cholesky(moments), float(dof), self._series)
        ), {}


class HyperparameterStep(ConjugateVARStep):
    """Updates the hyperparameters of a conjugate prior with the VAR integrated out.

    ``vars`` are the hyperparameters, under any continuous priors, and the VAR's coefficients and
    covariance. The hyperparameters take a Hamiltonian move on the marginal likelihood. The VAR is
    then drawn afresh, which is what keeps the move exact whichever step comes next.
    """

    name = "hyperparameters"
    stats_dtypes_shapes = STATS
    target_accept = 0.88

    def _collapsed(self, moved: list[Tensor], data_moments: Tensor) -> list[Tensor]:
        """Give the terms of the log density of the moved variables."""
        model, block = self._model, self._block
        marginal = log_marginal_likelihood(
            block.moments, block.dof, data_moments, block.log_volatility, self._series
        )
        return conditional_terms(model, moved, block[:3]) + model.replace_rvs_by_values([marginal])

    def _check(self, others: list[Tensor]) -> None:
        model, block = self._model, self._block
        inputs = graph_inputs(model.replace_rvs_by_values([block.rows, block.log_volatility]))
        if not {model.rvs_to_values[rv] for rv in others}.isdisjoint(inputs):
            raise StepMismatchError("hyperparameters may enter the VAR only through its prior")

    def _prepare(self, others: list[Tensor]) -> None:
        if not others:
            raise StepMismatchError("there are no hyperparameters; use ConjugateVARStep")
        self._check(others)
        model, block, data = self._model, self._block, pt.dmatrix()
        self._data = reader(model, [WeightedMoments()(block.rows, block.log_volatility)])
        values = [model.rvs_to_values[rv] for rv in others]
        self._density = Density(model, self._collapsed(others, data), values, [data])

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        super().setup_chain(rng, tune, draws)
        # The way back from a scale that is near zero is now and then too steep for the usual step.
        self._chain = Chain(self.rng, tune, self.target_accept, retry=True)

    def _move(self, point: Point) -> tuple[Point, Stats]:
        return self._chain.move(self._density, point, *self._data(point))

    def update(self, point: Point) -> tuple[Point, Stats]:
        moved, stats = self._move(point)
        return super().update(point | moved)[0], stats


class ScaleRidgeStep(HyperparameterStep):
    """A ``HyperparameterStep`` that also shifts the whole log-volatility path up or down.

    The data pin down volatility times covariance but hardly either alone, so steps that hold one
    fixed crawl along that ridge. Here the path's level joins the Hamiltonian move, whose metric
    learns which hyperparameters rise as it falls. There need not be any hyperparameters.
    The path's shape still needs a step of its own.
    """

    name = "scale_ridge"

    def __init__(self, vars: Any, *, log_volatility: Tensor, model: pm.Model | None = None) -> None:
        (self._path,) = random_variables(pm.modelcontext(model), log_volatility)
        super().__init__(vars, model=model)

    def _prepare(self, others: list[Tensor]) -> None:
        self._check(others)
        model, block = self._model, self._block
        if volatility_panel(model, self._path) is not block.panel:
            raise StepMismatchError(f"{self._path} is not the log volatility of {block.panel}")
        path = model.rvs_to_values[self._path]
        pinned = block.rows.shape[0] - self._path.shape[0]
        self._data = reader(
            model,
            [
                WeightedMoments()(block.rows[:pinned], block.log_volatility[:pinned]),
                WeightedMoments()(
                    block.rows[pinned:], block.log_volatility[pinned:] - self._path.mean()
                ),
            ],
        )
        fixed, scaled, level = pt.dmatrix(), pt.dmatrix(), pt.dscalar("level/")
        deviations = path.type()
        terms = self._collapsed([*others, self._path], fixed + pt.exp(-level) * scaled)
        terms = graph_replace(terms, {path: deviations + level}, strict=False)
        values = [level, *(model.rvs_to_values[rv] for rv in others)]
        self._density = Density(model, terms, values, [deviations, fixed, scaled])
        self._path_name = path.name

    def _move(self, point: Point) -> tuple[Point, Stats]:
        level = point[self._path_name].mean()
        deviations = point[self._path_name] - level
        extended = point | {"level/": np.asarray(level)}
        moved, stats = self._chain.move(self._density, extended, deviations, *self._data(point))
        moved[self._path_name] = deviations + moved.pop("level/")
        return moved, stats
