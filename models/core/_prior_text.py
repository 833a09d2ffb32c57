"""A variable's distribution as one line of text, read from the graph."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pymc as pm

from termzoo.data.core import number_text
from termzoo.ops.compiler import DimShuffle, KernelRV, Tensor, evaluate, is_random, walk
from termzoo.ops.restrictions import RestrictedRV

# The arguments of PyMC's ``dist`` methods, in the order of their Ops. A blank one is not shown.
_ARGUMENTS = {
    "Bernoulli": ("p",),
    "Beta": ("alpha", "beta"),
    "Binomial": ("n", "p"),
    "Categorical": ("p",),
    "Cauchy": ("alpha", "beta"),
    "Dirichlet": ("a",),
    "DiscreteUniform": ("lower", "upper"),
    "Exponential": ("scale",),
    "Gamma": ("alpha", "1/beta"),
    "HalfCauchy": ("beta",),
    "HalfNormal": ("", "sigma"),
    "HalfStudentT": ("nu", "sigma"),
    "InverseGamma": ("alpha", "beta"),
    "Laplace": ("mu", "b"),
    "LogNormal": ("mu", "sigma"),
    "Logistic": ("mu", "s"),
    "MvNormal": ("mu", "cov"),
    "Normal": ("mu", "sigma"),
    "Poisson": ("mu",),
    "StudentT": ("nu", "mu", "sigma"),
    "Triangular": ("lower", "c", "upper"),
    "TruncatedNormal": ("mu", "sigma", "lower", "upper"),
    "Uniform": ("lower", "upper"),
    "Weibull": ("alpha", "beta"),
}
_POSITIVE = "Exponential", "Gamma", "HalfCauchy", "HalfNormal", "InverseGamma", "LogNormal"
_SUPPORTS = dict.fromkeys(_POSITIVE, (0.0, np.inf)) | dict.fromkeys(("Beta", "Dirichlet"), (0, 1))
_MEANINGS = {
    "BreakPath": "a path that moves only at breaks",
    "ConjugateCoefficients": "normal, given the covariance",
    "ConjugateCovariance": "inverse Wishart",
    "DriftPath": "a random walk",
    "LogVolatility": "an AR(1) path",
}
_NOT_OF_THE_LAW = "series", "start", "steps"  # sizes and starting values among a kernel's inputs
_LONGEST_LIST = 4


def values_text(values: Any) -> str:
    """Give one number if all are equal, a short list whole, and else their range."""
    values = np.squeeze(np.asarray(values, dtype=float))
    if not values.size:
        return "[]"
    low, high = number_text(values.min()), number_text(values.max())
    if values.min() == values.max():
        return low
    if values.ndim == 1 and values.size <= _LONGEST_LIST:
        return f"[{', '.join(map(number_text, values))}]"
    return f"[{' × '.join(map(str, values.shape))} numbers from {low} to {high}]"


def _parents(expressions: list[Tensor], named: Collection[Tensor]) -> list[str]:
    """Name the nearest of the named variables that some expressions depend on."""
    met = walk(expressions, lambda x: x.owner.inputs if x.owner and x not in named else None)
    return sorted({x.name for x in met if x in named})


def _argument(value: Tensor, named: Collection[Tensor]) -> str:
    if not is_random([value]):
        return values_text(evaluate(value))
    while value not in named and isinstance(value.owner.op, DimShuffle):
        value = value.owner.inputs[0]
    if value in named:
        return value.name
    return f"f({', '.join(parents)})" if (parents := _parents([value], named)) else "random"


def _family(op: Any) -> str:
    ours = (name for name in _ARGUMENTS if type(op) is getattr(getattr(pm, name), "rv_type", None))
    printed = getattr(op, "_print_name", ("Unknown",))[0]
    return next(ours, type(op).__name__.removesuffix("RV") if printed == "Unknown" else printed)


def _law(variable: Tensor, named: Collection[Tensor]) -> str:
    node, family = variable.owner, _family(variable.owner.op)
    if isinstance(node.op, KernelRV):
        names = tuple("" if x in _NOT_OF_THE_LAW else x for x in node.op.parameter_names)
    elif family in _ARGUMENTS and type(node.op) is getattr(pm, family).rv_type:
        names = _ARGUMENTS[family]
    else:  # its inputs need not be the numbers that the user wrote, so they are not shown
        parents = _parents(node.inputs, named)
        return family + f", given {', '.join(parents)}" * bool(parents)
    shown = [
        f"{name.removeprefix('1/')}={_argument(1 / x if name.startswith('1/') else x, named)}"
        for name, x in zip(names, node.op.dist_params(node), strict=True)
        if name
    ]
    meaning = f": {_MEANINGS[family]}" if family in _MEANINGS else ""
    return f"{family}({', '.join(shown)}){meaning}"


def prior_text(variable: Tensor, named: Collection[Tensor]) -> str:
    """Describe a distribution, with any bounds that cut it. ``named`` are the graph's variables."""
    if not isinstance(variable.owner.op, RestrictedRV):
        return _law(variable, named)
    base, _, *bounds, _ = variable.owner.inputs
    parts = [_law(base, named)]
    least, most = _SUPPORTS.get(_family(base.owner.op), (-np.inf, np.inf))
    lower, upper = evaluate(bounds)
    for word, bound, cuts in (("above", lower, lower > least), ("below", upper, upper < most)):
        if np.all(cuts):
            parts.append(f"{word} {values_text(bound)}")
        elif np.any(cuts):
            parts.append(f"some of them {word} {values_text(bound[cuts])}")
    return ", ".join(filter(None, [*parts, variable.owner.op.rule]))
