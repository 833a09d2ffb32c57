"""Compiling a whole graph with Numba, for one that has a part which a ``Tape`` cannot hold."""

from collections.abc import Hashable, Sequence
from typing import Any

import pymc as pm
import pytensor

from termzoo.ops.compiler._graph import Constant, clone_replace, toposort
from termzoo.ops.compiler._op import Tensor

_REMEMBERED = 128
_compiled: dict[Hashable, Any] = {}


def structure(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Hashable:
    """Describe a graph so that two built by the same code from other data compare equal."""
    labels: dict[Tensor, Hashable] = {variable: i for i, variable in enumerate(inputs)}

    def label(variable: Tensor) -> Hashable:
        return variable.signature() if isinstance(variable, Constant) else labels[variable]

    nodes = []
    for i, node in enumerate(toposort(outputs, blockers=inputs)):
        nodes.append((node.op, tuple(map(label, node.inputs))))
        labels.update({output: (i, j) for j, output in enumerate(node.outputs)})
    return tuple(variable.type for variable in inputs), tuple(nodes), tuple(map(label, outputs))


def compile_whole(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Any:
    """Give a Numba function of the inputs. Shared variables must be among them."""
    key = structure(inputs, outputs)
    if key not in _compiled:
        if len(_compiled) >= _REMEMBERED:
            del _compiled[next(iter(_compiled))]
        fresh = [variable.type() for variable in inputs]
        outputs = clone_replace(list(outputs), dict(zip(inputs, fresh, strict=True)))
        # An empty model, so that bounds are checked whatever the user's model says. Under fast
        # math, fresh and cached code would round, and so draw, differently.
        with pm.Model(model=None), pytensor.config.change_flags(numba__fastmath=False):
            _compiled[key] = pm.compile(fresh, outputs, mode="NUMBA", on_unused_input="ignore")
    return _compiled[key].vm.jit_fn
