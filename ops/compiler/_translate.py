"""A PyTensor graph, as instructions on a ``Tape``."""

import functools
import itertools
import math
from collections.abc import Callable, Container, Sequence
from typing import Any

import numpy as np
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import DeepCopyOp, TypeCastingOp
from pytensor.raise_op import CheckAndRaise
from pytensor.scalar import ScalarOp
from pytensor.tensor.basic import (
    Alloc,
    ExtractDiag,
    Join,
    MakeVector,
    ScalarFromTensor,
    Split,
    TensorFromScalar,
)
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.linalg import BlockDiagonal, Cholesky, SolveTriangular
from pytensor.tensor.math import Dot
from pytensor.tensor.reshape import JoinDims, SplitDims
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape
from pytensor.tensor.subtensor import (
    AdvancedIncSubtensor,
    AdvancedSubtensor,
    IncSubtensor,
    Subtensor,
    indices_from_subtensor,
)
from scipy.linalg import block_diag

from termzoo.ops.compiler import _machine as m
from termzoo.ops.compiler._graph import Constant, toposort
from termzoo.ops.compiler._native import entry_point
from termzoo.ops.compiler._op import KernelOp, Tensor, numba_types
from termzoo.ops.compiler._scalars import FOLDS, Scalars
from termzoo.ops.compiler._tape import FIXED, Tape, UnsupportedError, Value

_IDENTITIES = TypeCastingOp, DeepCopyOp, ScalarFromTensor, TensorFromScalar
_RESHAPES = Reshape, SpecifyShape, JoinDims, SplitDims
_ON_POSITIONS = Subtensor, AdvancedSubtensor, Split, ExtractDiag, *_RESHAPES
_EMPTY = {m.MULTIPLY: 1.0, m.MINIMUM: 1.0, m.MAXIMUM: 0.0}  # the product, all and any of nothing


def _performed(node: Any, inputs: Sequence[Any]) -> list[Any]:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    with np.errstate(all="ignore"):
        node.op.perform(node, list(inputs), storage)
    return [cell[0] for cell in storage]


class Translator:
    """Follows graphs node by node. One that has been met before, in any of them, is not repeated."""

    def __init__(self) -> None:
        self.tape = Tape()
        self._scalars = {flag: Scalars(self.tape, flag) for flag in (False, True)}
        self._seen: dict[Any, Any] = {}
        self._gradient = False

    def values(
        self, given: dict[Tensor, Value], outputs: Sequence[Tensor], gradient: Container[Any] = ()
    ) -> list[Value]:
        """Give the outputs' values. ``gradient`` holds the nodes that only serve a gradient."""
        known, outer = dict(given), self._gradient

        def value(variable: Tensor) -> Any:
            if variable not in known:
                if not isinstance(variable, Constant):
                    raise UnsupportedError(variable)
                if variable not in self._seen and variable.data is not None:
                    self._seen[variable] = self.tape.put(variable.data)
                return self._seen.get(variable)
            return known[variable]

        try:
            for node in toposort(outputs, blockers=given):
                if not all(hasattr(output.type, "dtype") for output in node.outputs):
                    raise UnsupportedError(node.op)
                self._gradient = outer or node in gradient
                inputs = [value(variable) for variable in node.inputs]
                key = node.op, self._gradient, *map(id, inputs), node.outputs[0].type.dtype
                if key not in self._seen:  # the inputs are kept, so that their ids stay theirs
                    self._seen[key] = inputs, self._apply(node, inputs)
                known.update(zip(node.outputs, self._seen[key][1], strict=True))
        finally:
            self._gradient = outer
        return [value(output) for output in outputs]

    def _apply(self, node: Any, inputs: list[Value]) -> list[Value]:
        try:
            result = _rule(node.op.__class__)(self, node, inputs)
        except UnsupportedError:
            result = [self.tape.put(x) for x in _performed(node, self._fixed(node.inputs, inputs))]
        return [result] if isinstance(result, Value) else result

    def _fixed(self, variables: Sequence[Tensor], values: Sequence[Value]) -> list[Any]:
        return [
            None if value is None else self.tape.fixed(value, variable.dtype)
            for variable, value in zip(variables, values, strict=True)
        ]

    def _unknown(self, node: Any, inputs: list[Value]) -> Value:
        raise UnsupportedError(node.op)

    def _identity(self, node: Any, inputs: list[Value]) -> Value:
        return inputs[0]

    def _shape(self, node: Any, inputs: list[Value]) -> Value:
        shape = inputs[0].at.shape
        return self.tape.put(shape[node.op.i] if isinstance(node.op, Shape_i) else shape)

    def _scalar(self, node: Any, inputs: list[Value]) -> Value:
        if len(node.outputs) > 1:
            raise UnsupportedError(node.op)
        op, kinds = getattr(node.op, "scalar_op", node.op), [x.dtype for x in node.inputs]
        return self._scalars[self._gradient].apply(op, kinds, node.outputs[0].dtype, inputs)

    def _on_positions(self, node: Any, inputs: list[Value]) -> list[Value]:
        others = self._fixed(node.inputs[1:], inputs[1:])
        return [inputs[0].moved(at) for at in _performed(node, [inputs[0].at, *others])]

    def _shuffle(self, node: Any, inputs: list[Value]) -> Value:
        at, order = inputs[0].at, node.op.new_order
        shape = [1 if axis == "x" else at.shape[axis] for axis in order]
        return inputs[0].moved(at.transpose([*node.op.shuffle, *node.op.drop]).reshape(shape))

    def _alloc(self, node: Any, inputs: list[Value]) -> Value:
        shape = [int(self.tape.fixed(length)) for length in inputs[1:]]
        return inputs[0].moved(np.broadcast_to(inputs[0].at, shape))

    def _join(self, node: Any, inputs: list[Value]) -> Value:
        parts, zero = [value.at for value in inputs], self.tape.put(0.0)
        if isinstance(node.op, Join):
            return zero.moved(np.concatenate(parts, node.op.axis), *inputs)
        if isinstance(node.op, MakeVector):
            return zero.moved(np.array(parts, np.int64), *inputs)
        return zero.moved(block_diag(*(at - zero.at for at in parts)) + zero.at, *inputs)

    def _update(self, node: Any, inputs: list[Value]) -> Value:
        x, y, *others = inputs
        index = indices_from_subtensor(self._fixed(node.inputs[2:], others), node.op.idx_list)
        at = x.at.copy()
        if node.op.set_instead_of_inc:
            at[index] = y.at
        elif isinstance(node.op, IncSubtensor) or node.op.ignore_duplicates:
            y = self._scalars[False].combined(m.ADD, x.moved(at[index]), y)
            at[index] = y.at
        else:
            return self.tape.add_at(x, np.asarray(np.arange(at.size).reshape(at.shape)[index]), y)
        return x.moved(at, y)

    def _reduced(self, code: int, x: Value, axes: Sequence[int]) -> Value:
        kept = [axis for axis in range(x.at.ndim) if axis not in axes]
        shape, length = [x.at.shape[axis] for axis in kept], math.prod(x.at.shape[a] for a in axes)
        rows = x.moved(x.at.transpose([*kept, *axes]).reshape([*shape, length]))
        if length == 1:
            return rows.moved(rows.at[..., 0])
        if code == m.ADD:
            return self.tape.rows(m.SUM, rows)
        if not length:
            return self.tape.put(np.full(shape, _EMPTY[code]))
        running = self.tape.rows(m.FOLD, rows, code)
        return running.moved(running.at[..., -1])

    def _reduce(self, node: Any, inputs: list[Value]) -> Value:
        x, name = inputs[0], type(node.op.scalar_op).__name__
        if name not in FOLDS or (name in ("AND", "OR") and node.inputs[0].dtype != "bool"):
            raise UnsupportedError(node.op)
        axes = range(x.at.ndim) if node.op.axis is None else node.op.axis
        return self._reduced(FOLDS[name], x, [axis % x.at.ndim for axis in axes])

    def _cumulate(self, node: Any, inputs: list[Value]) -> Value:
        x, axis = inputs[0], node.op.axis
        code = m.ADD if node.op.mode == "add" else m.MULTIPLY
        running = self.tape.rows(m.FOLD, x.moved(np.moveaxis(x.at, axis, -1)), code)
        return running.moved(np.moveaxis(running.at, -1, axis))

    def _check(self, node: Any, inputs: list[Value]) -> Value:
        x, *conditions = inputs
        if all(c.level == FIXED and self.tape.fixed(c).all() for c in conditions):
            return x
        if not (isinstance(node.op, CheckParameterValue) and node.op.can_be_replaced_by_ninf):
            raise UnsupportedError(node.op)
        met = functools.reduce(functools.partial(self.tape.each, m.MINIMUM), conditions)
        return self.tape.each(m.SWITCH, met, x, self.tape.put(-np.inf))

    def _dot(self, node: Any, inputs: list[Value]) -> Value:
        a, b = inputs
        left, right = a.moved(np.atleast_2d(a.at)), b.moved(np.atleast_2d(b.at.T))
        product = self.tape.matrices(m.DOT, left, right)
        return product.moved(product.at.reshape(a.at.shape[:-1] + b.at.shape[1:]))

    def _cholesky(self, node: Any, inputs: list[Value]) -> Value:
        a = inputs[0] if node.op.lower else inputs[0].moved(inputs[0].at.T)
        root = self.tape.matrices(m.CHOLESKY, a, a)
        return root if node.op.lower else root.moved(root.at.T)

    def _solve(self, node: Any, inputs: list[Value]) -> Value:
        (a, b), order = inputs, slice(None, None, 1 if node.op.lower else -1)
        if node.op.unit_diagonal:
            raise UnsupportedError(node.op)
        columns = b.moved((b.at if b.at.ndim == 2 else b.at[:, None])[order])
        solved = self.tape.matrices(m.SOLVE, a.moved(a.at[order, order]), columns)
        return solved.moved(solved.at[order].reshape(b.at.shape))

    def _inner(self, node: Any, inputs: list[Value]) -> list[Value]:
        given = dict(zip(node.op.inner_inputs, inputs, strict=True))
        return self.values(given, node.op.inner_outputs)

    def _blockwise(self, node: Any, inputs: list[Value]) -> list[Value]:
        count, core = node.op.batch_ndim(node), node.op._create_dummy_core_node(node.inputs)
        batch = np.broadcast_shapes(*(value.at.shape[:count] for value in inputs))
        if not 0 < math.prod(batch) <= 64:
            raise UnsupportedError(node.op)
        whole = [np.broadcast_to(x.at, batch + x.at.shape[count:]) for x in inputs]
        parts = [
            self._apply(core, [x.moved(at[i]) for x, at in zip(inputs, whole, strict=True)])
            for i in itertools.product(*map(range, batch))
        ]
        return [
            each[0].moved(np.reshape([x.at for x in each], batch + each[0].at.shape), *each)
            for each in zip(*parts, strict=True)
        ]

    def _kernel(self, node: Any, inputs: list[Value]) -> list[Value]:
        results = _performed(node, [self.tape.numbers[value.at] for value in inputs])
        function = entry_point(node.op.kernel, numba_types(node.op.input_dims))
        return self.tape.call(function, inputs, results, bare=True)


_RULES: list[tuple[Any, Callable[..., Any]]] = [
    ((Elemwise, ScalarOp), Translator._scalar),
    (_IDENTITIES, Translator._identity),
    ((Shape, Shape_i), Translator._shape),
    (_ON_POSITIONS, Translator._on_positions),
    (DimShuffle, Translator._shuffle),
    (Alloc, Translator._alloc),
    ((Join, MakeVector, BlockDiagonal), Translator._join),
    ((IncSubtensor, AdvancedIncSubtensor), Translator._update),
    (CAReduce, Translator._reduce),
    (CumOp, Translator._cumulate),
    (CheckAndRaise, Translator._check),
    (Dot, Translator._dot),
    (Cholesky, Translator._cholesky),
    (SolveTriangular, Translator._solve),
    (OpFromGraph, Translator._inner),
    (Blockwise, Translator._blockwise),
    (KernelOp, Translator._kernel),
]


@functools.cache
def _rule(kind: type) -> Callable[..., Any]:
    return next((rule for kinds, rule in _RULES if issubclass(kind, kinds)), Translator._unknown)
