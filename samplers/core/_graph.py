"""Reading a PyMC graph: who depends on a variable, and which prior it has."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.ops.compiler import Shape, Tensor, walk
from termzoo.ops.restrictions import RestrictedRV


class StepMismatchError(ValueError):
    """A step was asked to sample variables whose conditional it does not know."""


def random_variables(model: pm.Model, variables: Any) -> list[Tensor]:
    """Give the free random variables behind random or value variables."""
    variables = variables if isinstance(variables, Sequence) else [variables]
    found = [model.values_to_rvs.get(variable, variable) for variable in variables]
    for variable in found:
        if variable not in model.free_RVs:
            raise StepMismatchError(f"{variable} is not a free variable of the model")
    return found


def depends_on(model: pm.Model, expression: Tensor, variables: Iterable[Tensor]) -> bool:
    """Tell whether an expression uses the variables' values, other than through another random one."""
    wanted = {x for rv in variables for x in (rv, model.rvs_to_values[rv])}
    random = set(model.basic_RVs)

    def inputs(x: Tensor) -> list[Tensor]:
        stops = x in random or x.owner is None or isinstance(x.owner.op, Shape)
        return [] if stops else x.owner.inputs

    return not wanted.isdisjoint(walk([expression], inputs))


def uses(model: pm.Model, variable: Tensor) -> list[tuple[Tensor, Tensor]]:
    """List each (distribution or potential, input of it) that the variable enters."""
    pairs = [(rv, given) for rv in model.basic_RVs for given in rv.owner.inputs]
    pairs += [(potential, potential) for potential in model.potentials]
    return [pair for pair in pairs if depends_on(model, pair[1], [variable])]


def parameters(rv: Tensor) -> Sequence[Tensor]:
    return rv.owner.op.dist_params(rv.owner)


def only_child(model: pm.Model, variable: Tensor, op_type: type, position: int) -> Tensor:
    """Give the one distribution that uses the variable, through the parameter at ``position``."""
    found = uses(model, variable)
    if len(found) == 1:
        child, given = found[0]
        if isinstance(getattr(child.owner, "op", None), op_type) and (
            parameters(child)[position] is given
        ):
            return child
    names = ", ".join(str(child.name) for child, _ in found) or "nothing"
    family = op_type.__name__.removesuffix("RV")
    raise StepMismatchError(f"{variable} must enter one {family} alone, but it enters {names}")


def require_plain(variable: Tensor, given: Tensor) -> None:
    if given is not variable:
        raise StepMismatchError(f"{variable} must be passed on unchanged, not transformed")


def _unwrap(rv: Tensor, rule: str = "") -> tuple[Tensor, Tensor, Tensor]:
    if isinstance(rv.owner.op, RestrictedRV) and rv.owner.op.rule in ("", rule):
        base, _, lower, upper, _ = rv.owner.inputs
        return base, lower, upper
    return rv, pt.constant(-np.inf, dtype="float64"), pt.constant(np.inf, dtype="float64")


def normal_prior(rv: Tensor, rule: str = "") -> list[Tensor]:
    """Give the mean, sd and bounds of a normal prior, which may be truncated or obey the ``rule``."""
    base, lower, upper = _unwrap(rv, rule)
    if isinstance(base.owner.op, pm.Normal.rv_type):
        return [*parameters(base), lower, upper]
    if isinstance(base.owner.op, pm.TruncatedNormal.rv_type):
        mean, sd, below, above = parameters(base)
        return [mean, sd, pt.maximum(lower, below), pt.minimum(upper, above)]
    raise StepMismatchError(f"the prior of {rv} is not normal")


def _whole_prior(rv: Tensor, family: Any, top: float, words: str) -> list[Tensor]:
    base, lower, upper = _unwrap(rv)
    whole = np.all(getattr(lower, "data", 1) <= 0) and np.all(getattr(upper, "data", 0) >= top)
    if whole and isinstance(base.owner.op, family.rv_type):
        return list(parameters(base))
    raise StepMismatchError(f"the prior of {rv} is not {words}")


def inverse_gamma_prior(rv: Tensor) -> list[Tensor]:
    """Give the shape and scale of an inverse gamma prior that is not truncated."""
    return _whole_prior(rv, pm.InverseGamma, np.inf, "inverse gamma")


def beta_prior(rv: Tensor) -> list[Tensor]:
    return _whole_prior(rv, pm.Beta, 1.0, "beta")


def plain_normal_prior(model: pm.Model, rv: Tensor, rule: str = "") -> list[Tensor]:
    """Give the mean and sd of a normal prior with no bounds and no transform."""
    mean, sd, *bounds = normal_prior(rv, rule)
    if model.rvs_to_transforms[rv] or not all(
        np.isinf(getattr(b, "data", 0)).all() for b in bounds
    ):
        raise StepMismatchError(f"the prior of {rv} is truncated or transformed")
    return [mean, sd]
