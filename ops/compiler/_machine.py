"""One compiled loop that evaluates any graph, from a list of instructions on one block of numbers.

Compiling each graph to machine code takes seconds, and a user's every edit makes a new graph. The
heavy work of our graphs is in kernels anyway, which this loop calls by their address.

An instruction is a row (code, n, out, a, sa, b, sb, c, sc, extra). Most set ``m[out + i]`` from
``m[a + i * sa]``, ``m[b + i * sb]`` and ``m[c + i * sc]``, for each i below n. ``extra`` is a place
in ``table``, which holds positions, addresses and the arguments of kernels.
"""

import math
from typing import Any

import numpy as np

from termzoo.ops.compiler._jit import Array, kernel
from termzoo.ops.compiler._native import call_adapter, call_special, take_result

ADD, MULTIPLY, SUBTRACT, DIVIDE, GATHER, SCATTER, SUM, DOT, CALL, CHOLESKY, SOLVE = range(11)
FOLD, SPECIAL, SCALE, SHARE, SWITCH, LESS, AT_MOST, EQUAL, UNEQUAL = range(11, 20)
MAXIMUM, MINIMUM, ABS, FLOOR, POWER, SQRT, EXP, LOG, SIN, COS, TANH, ARCTAN = range(20, 32)
COLUMNS = 10
_I: Any = np.intp
_U: Any = np.uint64  # an unsigned index needs no check for a negative one


@kernel
def _scalar(code: int, x: float, y: float, z: float) -> float:
    if code == SCALE:  # in a gradient, a branch that is not taken contributes nothing
        return 0.0 if x == 0.0 or y == 0.0 else x * y
    if code == SHARE:
        return 0.0 if x == 0.0 else x / y
    if code == SWITCH:
        return y if x != 0.0 else z
    if code == LESS:
        return 1.0 if x < y else 0.0
    if code == AT_MOST:
        return 1.0 if x <= y else 0.0
    if code == EQUAL:
        return 1.0 if x == y else 0.0
    if code == UNEQUAL:
        return 0.0 if x == y else 1.0
    if code == MAXIMUM:
        return x if x > y or x != x else y
    if code == MINIMUM:
        return x if x < y or x != x else y
    if code == ABS:
        return abs(x)
    if code == FLOOR:
        return np.floor(x)
    if code == POWER:
        return x**y
    if code == SQRT:
        return math.sqrt(x)
    if code == EXP:
        return math.exp(x)
    if code == LOG:
        return math.log(x)
    if code == SIN:
        return math.sin(x)
    if code == COS:
        return math.cos(x)
    if code == TANH:
        return math.tanh(x)
    return math.atan(x)


@kernel
def _triangular(m: Array, code: int, n: int, out: int, a: int, b: int, columns: int) -> None:
    """Factor the (n, n) matrix at a, or solve its lower triangle for the (n, columns) at b."""
    for i in range(n):
        for j in range(columns):
            if code == SOLVE:
                total = m[b + i * columns + j]
                for k in range(i):
                    total -= m[a + i * n + k] * m[out + k * columns + j]
                total /= m[a + i * n + i]
            elif j <= i:
                total = m[a + i * n + j]
                for k in range(j):
                    total -= m[out + i * n + k] * m[out + j * n + k]
                if j < i:
                    total /= m[out + j * n + j]
                else:
                    total = math.sqrt(total) if total > 0.0 else np.nan
            else:
                total = 0.0
            m[out + i * columns + j] = total


@kernel
def run(instructions: np.ndarray, table: np.ndarray, m: Array) -> None:
    """Carry out the instructions on the numbers m."""
    for k in range(len(instructions)):
        code, n, out = instructions[k, 0], _U(instructions[k, 1]), _U(instructions[k, 2])
        a, sa, b = _U(instructions[k, 3]), _U(instructions[k, 4]), _U(instructions[k, 5])
        sb, c, sc = _U(instructions[k, 6]), _U(instructions[k, 7]), _U(instructions[k, 8])
        extra = _U(instructions[k, 9])
        if code == ADD and sa == sb == 1:
            for i in range(n):
                m[out + i] = m[a + i] + m[b + i]
        elif code == MULTIPLY and sa == sb == 1:
            for i in range(n):
                m[out + i] = m[a + i] * m[b + i]
        elif code == MULTIPLY and sa == 0 and sb == 1:
            x = m[a]
            for i in range(n):
                m[out + i] = x * m[b + i]
        elif code <= DIVIDE:
            for i in range(n):
                x, y = m[a + i * sa], m[b + i * sb]
                if code % 2 == 0:
                    m[out + i] = x + y if code == ADD else x - y
                else:
                    m[out + i] = x * y if code == MULTIPLY else x / y
        elif code == GATHER:
            for i in range(n):
                m[out + i] = m[_U(table[extra + i])]
        elif code == SCATTER:
            for i in range(n):
                m[out + _U(table[extra + i])] += m[a + i * sa]
        elif code == SUM:  # of n rows, each b long
            for i in range(n):
                x = 0.0
                for j in range(b):
                    x += m[a + i * b + j]
                m[out + i] = x
        elif code == DOT:  # the (n, sa) at a, by the transpose of the (sb, sa) at b
            for i in range(n):
                for j in range(sb):
                    x = 0.0
                    for inner in range(sa):
                        x += m[a + i * sa + inner] * m[b + j * sa + inner]
                    m[out + i * sb + j] = x
        elif code == CALL:  # the table holds what ``Tape.call`` describes
            if call_adapter(table, extra):
                raise ValueError("a kernel refused its arguments")
            for i in range(n):
                if not take_result(table, extra + a + _U(4) * i, m):
                    raise ValueError("the shape of a kernel's result has changed")
        elif code == CHOLESKY or code == SOLVE:  # noqa: SIM109 (a tuple compiles slowly)
            _triangular(m, code, _I(n), _I(out), _I(a), _I(b), _I(sb))
        elif code == FOLD:  # the running result of the scalar function c along n rows, each b long
            for i in range(n):
                for j in range(b):
                    y = m[a + i * b + j]
                    if j:
                        x = m[out + i * b + j - _U(1)]
                        y = (
                            x + y
                            if c == ADD
                            else x * y
                            if c == MULTIPLY
                            else _scalar(_I(c), x, y, y)
                        )
                    m[out + i * b + j] = y
        elif code == SPECIAL:
            for i in range(n):
                m[out + i] = call_special(table[extra], m[a + i * sa], m[b + i * sb], m[c + i * sc])
        else:
            for i in range(n):
                m[out + i] = _scalar(code, m[a + i * sa], m[b + i * sb], m[c + i * sc])
