"""PyTensor's scalar functions, as instructions on a ``Tape``."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from termzoo.ops.compiler import _machine as m
from termzoo.ops.compiler._native import special_address
from termzoo.ops.compiler._tape import FIXED, Tape, UnsupportedError, Value

_PLAIN = {
    **{"Sub": m.SUBTRACT, "Switch": m.SWITCH, "LT": m.LESS, "LE": m.AT_MOST, "EQ": m.EQUAL},
    **{"NEQ": m.UNEQUAL, "Abs": m.ABS, "Floor": m.FLOOR, "Sqrt": m.SQRT, "Exp": m.EXP},
    **{"Log": m.LOG, "Sin": m.SIN, "Cos": m.COS, "Tanh": m.TANH, "ArcTan": m.ARCTAN},
}
_SCIPY = {"Log1p": "log1p", "Expm1": "expm1", "Sigmoid": "expit", "Exp2": "exp2"}
FOLDS = {"Add": m.ADD, "Mul": m.MULTIPLY, "Maximum": m.MAXIMUM, "Minimum": m.MINIMUM}
FOLDS |= {"AND": m.MINIMUM, "OR": m.MAXIMUM}  # of truth values


class Scalars:
    """In a ``gradient``, zero times anything is zero, so a branch that is not taken adds nothing."""

    def __init__(self, tape: Tape, gradient: bool) -> None:
        self._tape, self._gradient = tape, gradient

    def _do(self, code: int, *values: Any) -> Value:
        put = self._tape.put
        return self._tape.each(code, *(v if isinstance(v, Value) else put(v) for v in values))

    def _special(self, name: str, *values: Value) -> Value:
        if len(values) > 3 or (address := special_address(name, len(values))) is None:
            raise UnsupportedError(name)
        return self._tape.each(m.SPECIAL, *values, table=np.array([address]))

    def _is(self, value: Value, number: float) -> bool:
        return value.level == FIXED and bool((self._tape.fixed(value) == number).all())

    def combined(self, code: int, x: Value, y: Value) -> Value:
        if code in (m.ADD, m.MULTIPLY):
            for kept, other in ((x, y), (y, x)):
                if self._is(other, code == m.MULTIPLY):
                    return broadcast(kept, other)
        if code == m.MULTIPLY and self._gradient and not (self._is_plain(x) or self._is_plain(y)):
            code = m.SCALE
        return self._do(code, x, y)

    def _is_plain(self, value: Value) -> bool:
        """Tell whether a factor is sure to be neither zero nor infinite."""
        return value.level == FIXED and bool(
            np.isfinite(numbers := self._tape.fixed(value)).all() and numbers.all()
        )

    def _negated(self, x: Value) -> Value:
        return self._do(m.MULTIPLY, -1.0, x)

    @functools.cached_property
    def _rules(self) -> dict[str, Callable[..., Value]]:
        do, negated, special = self._do, self._negated, self._special

        def sign(x: Value) -> Value:
            return do(m.SUBTRACT, do(m.LESS, 0.0, x), do(m.LESS, x, 0.0))

        return {
            "Identity": lambda x: x,
            "Second": lambda x, y: broadcast(y, x),
            "Neg": negated,
            "TrueDiv": lambda x, y: do(m.SHARE if self._gradient else m.DIVIDE, x, y),
            "IntDiv": lambda x, y: do(m.FLOOR, do(m.DIVIDE, x, y)),
            "Reciprocal": lambda x: do(m.DIVIDE, 1.0, x),
            "Sqr": lambda x: do(m.MULTIPLY, x, x),
            "Pow": lambda x, y: (
                broadcast(x if self._is(y, 1) else do(m.MULTIPLY, x, x), y)
                if self._is(y, 1) or self._is(y, 2)
                else do(m.POWER, x, y)
            ),
            "GT": lambda x, y: do(m.LESS, y, x),
            "GE": lambda x, y: do(m.AT_MOST, y, x),
            "Invert": lambda x: do(m.EQUAL, x, 0.0),
            "IsNan": lambda x: do(m.UNEQUAL, x, x),
            "IsInf": lambda x: do(m.EQUAL, do(m.ABS, x), math.inf),
            "Sign": sign,
            "Ceil": lambda x: negated(do(m.FLOOR, negated(x))),
            "Clip": lambda x, low, high: do(
                m.SWITCH, do(m.LESS, x, low), low, do(m.MINIMUM, x, high)
            ),
            "Tan": lambda x: do(m.DIVIDE, do(m.SIN, x), do(m.COS, x)),
            "Softplus": lambda x: negated(special("log_expit", negated(x))),
            "Log1mexp": lambda x: do(
                m.SWITCH,
                do(m.LESS, x, -math.log(2.0)),
                special("log1p", negated(do(m.EXP, x))),
                do(m.LOG, negated(special("expm1", x))),
            ),
        }

    def apply(self, op: Any, kinds: list[str], result: str, values: list[Value]) -> Value:
        """Apply a scalar Op to values whose dtypes are ``kinds``, giving the dtype ``result``."""
        name = type(op).__name__ if type(op).__module__.startswith("pytensor.scalar") else ""
        if name == "Cast":
            if result == "bool" and kinds[0] != "bool":
                return self._do(m.UNEQUAL, values[0], 0.0)
            if not np.can_cast(kinds[0], result) and "float" in kinds[0] + result:
                raise UnsupportedError(op)
            return values[0]
        if name in ("AND", "OR", "Invert") and set(kinds) != {"bool"}:
            raise UnsupportedError(op)
        if name in FOLDS:
            code = m.MAXIMUM if (name, result) == ("Add", "bool") else FOLDS[name]
            return functools.reduce(functools.partial(self.combined, code), values)
        if name == "Switch" and (self._is(values[0], 0) or self._is(values[0], 1)):
            return broadcast(values[1 + self._is(values[0], 0)], *values)
        if name in _PLAIN:
            return self._do(_PLAIN[name], *values)
        if name in self._rules:
            return self._rules[name](*values)
        function = (getattr(op, "nfunc_spec", None) or [""])[0]
        if name not in _SCIPY and not function.startswith("scipy.special."):
            raise UnsupportedError(op)
        return self._special(_SCIPY.get(name) or function.rpartition(".")[2], *values)


def broadcast(value: Value, *others: Value) -> Value:
    """Stretch a value as an operation with the others would."""
    if all(other.at.shape == value.at.shape for other in others):
        return value
    shape = np.broadcast_shapes(value.at.shape, *(other.at.shape for other in others))
    return value.moved(np.broadcast_to(value.at, shape))
