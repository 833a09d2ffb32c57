"""A model's graph, split into its form and the numbers that depend on the sample."""

import hashlib
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from termzoo.ops.compiler import Constant, SharedVariable, toposort


class Structure(NamedTuple):
    form: str  # a hash that is the same in every process, and for every sample
    data: list[SharedVariable]  # in an order that the form fixes

    def digest(self) -> str:
        """Hash the form and the numbers together."""
        digest = hashlib.sha256(self.form.encode())
        for variable in self.data:
            digest.update(_numbers(variable.get_value()).encode())
        return digest.hexdigest()


def _numbers(value: Any) -> str:
    if not isinstance(value, np.ndarray | np.generic):
        return repr(value)
    return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"


def _settings(thing: Any) -> str:
    """Give the plain attributes of a transform or an Op."""
    plain = (bool, int, float, str, np.ndarray)
    found = sorted(getattr(thing, "__dict__", {}).items())
    kept = [(k, _numbers(v)) for k, v in found if isinstance(v, plain) and not k.startswith("_")]
    return f"{type(thing).__qualname__}{kept}"


def _describe(outputs: list[Any], data: dict[SharedVariable, int], inputs: list[Any]) -> list[str]:
    labels: dict[Any, Any] = {variable: i for i, variable in enumerate(inputs)}

    def label(variable: Any) -> Any:
        if isinstance(variable, Constant):
            return _numbers(variable.data)
        if variable in labels:
            return labels[variable]
        if isinstance(variable, SharedVariable) and isinstance(variable.type, pt.TensorType):
            return data.setdefault(variable, len(data)), str(variable.type)
        return str(variable.type)  # a generator, or a value variable

    lines = []
    for i, node in enumerate(toposort(outputs, blockers=inputs)):
        op = node.op
        properties = [str(getattr(op, name)) for name in getattr(op, "__props__", None) or ()]
        lines.append(f"{op} {properties} {_settings(op)} {[label(x) for x in node.inputs]}")
        if hasattr(op, "inner_outputs"):
            lines += _describe(list(op.inner_outputs), data, list(op.inner_inputs))
        labels.update({output: (i, j) for j, output in enumerate(node.outputs)})
    return [*lines, str([(label(output), output.name) for output in outputs])]


def structure(model: pm.Model, through_density: bool = False) -> Structure:
    """Describe a model. ``through_density`` is slower, but sees inside custom log densities."""
    data: dict[SharedVariable, int] = {}
    observed = [model.rvs_to_values[rv] for rv in model.observed_RVs]
    outputs = [*model.basic_RVs, *model.potentials, *model.deterministics, *observed]
    lines = _describe(
        outputs + (model.logp(sum=False) if through_density else []), data, model.value_vars
    )
    lines += [_settings(model.rvs_to_transforms[rv]) for rv in model.free_RVs]
    lines += [_numbers(model.rvs_to_initial_values[rv]) for rv in model.free_RVs]
    return Structure(hashlib.sha256("\n".join(lines).encode()).hexdigest(), list(data))
