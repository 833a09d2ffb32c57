"""Named priors, each of which the user may replace by a PyMC distribution or a number."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, support_point
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import SimplexTransform

from termzoo.data.core import InputError
from termzoo.ops.compiler import RandomVariable, Tensor, Variable, evaluate
from termzoo.ops.restrictions import CANDIDATES, Bounds, Simplex, inside, restricted


def from_data(name: str, values: Any, dims: Any = None) -> Tensor:
    """Add numbers that depend on the sample to the graph, as ``pm.Data``.

    A backtest can then give the same steps each new sample.
    """
    array = np.array(values, dtype=float, order="C")
    return pm.Data(name, array, dims=dims, shape=array.shape)


def is_distribution(prior: Any) -> bool:
    node = getattr(prior, "owner", None)
    return node is not None and isinstance(node.op, RandomVariable | SymbolicRandomVariable)


def _shape(prior: Tensor) -> tuple[int, ...]:
    known = prior.type.shape
    return tuple(evaluate(prior.shape).tolist()) if None in known else known


def _resized(name: str, prior: Tensor, shape: tuple[int, ...]) -> Tensor:
    """Give a copy of the user's distribution with the variable's shape."""
    given, core = _shape(prior), prior.owner.op.ndim_supp
    batch = len(shape) - core
    try:
        if (
            np.broadcast_shapes(given, shape) == shape
            and given[len(given) - core :] == shape[batch:]
        ):
            return change_dist_size(prior, shape[:batch])
    except ValueError:
        pass
    raise InputError(
        f"The prior for {name} has shape {given}. Give it shape {shape}, or use a scalar "
        "distribution for every element."
    )


def _check_density(name: str, prior: Tensor) -> None:
    try:
        density = pm.logp(prior, prior.type(), warn_rvs=False)
    except NotImplementedError:
        raise InputError(f"The prior for {name} has no density. Give one that has.") from None
    if pm.pytensorf.rvs_in_graph(density):
        raise InputError(f"The prior for {name} has random parameters. Give it numbers instead.")


def _support(prior: Tensor) -> tuple[Any, Any]:
    """Give the bounds of a distribution, as far as its default transform reveals them."""
    transform = _default_transform(prior.owner.op, prior)
    if transform is None or transform.ndim_supp != 0:
        return -np.inf, np.inf
    ends = [
        transform.backward(pt.full(_shape(prior), x), *prior.owner.inputs)
        for x in (-np.inf, np.inf)
    ]
    with np.errstate(all="ignore"):
        return tuple(evaluate(ends))


def _joint_transform(name: str, default: Tensor) -> Any:
    """Give the transform of a default whose support is not a box."""
    transform = _default_transform(default.owner.op, default)
    if transform is None or transform.ndim_supp == 0:
        return None
    if isinstance(transform, SimplexTransform):
        return Simplex()
    raise InputError(f"The default prior for {name} has a constrained support. Give transform=.")


def _valid_start(name: str, prior: Tensor, start: Any, region: tuple[Any, Any, str]) -> np.ndarray:
    """Keep the model's starting value if the prior allows it, or else find one that it does."""
    start = pt.as_tensor(np.asarray(start).astype(prior.dtype))
    with np.errstate(all="ignore"):
        density = pm.logp(prior, start, warn_rvs=False).sum()
        if evaluate(inside(start, *region, prior.ndim) & pt.isfinite(density)):
            return start.data
        try:
            draws = change_dist_size(prior, (CANDIDATES,), expand=True)
            draws, valid = evaluate([draws, inside(draws, *region, prior.ndim)])
        except (NotImplementedError, ValueError) as error:
            raise InputError(
                f"The prior for {name} cannot be drawn from ({error}). Mend it."
            ) from None
    if not valid.any():
        order = f", {region[2]}" if region[2] else ""
        raise InputError(
            f"The prior for {name} has next to no mass where the model allows it: between "
            f"{np.round(region[0], 4)} and {np.round(region[1], 4)}{order}. Move it there."
        )
    return draws[valid][0]


def as_dict(priors: Any) -> dict[str, Any]:
    if not isinstance(priors, Mapping | None):
        raise InputError("priors must be a dict, as in {'tightness': pm.LogNormal.dist(0, 0.5)}.")
    return dict(priors or {})


def with_fixed(priors: Any, name: str, value: Any) -> dict[str, Any]:
    """Merge an argument that fixes a parameter, unless it is None, into ``priors``."""
    priors = as_dict(priors)
    if value is not None and name in priors:
        raise InputError(f"{name} is both fixed and given a prior. Choose one.")
    return priors if value is None else priors | {name: value}


def _check_names(given: Mapping[str, Any], names: Sequence[str]) -> None:
    for name in given:
        if name not in names:
            close = difflib.get_close_matches(str(name), names, n=1)
            guess = f"Did you mean {close[0]!r}? " if close else ""
            remedy = f"Use any of {', '.join(names)}." if names else "It has none to replace."
            raise InputError(f"This model has no prior named {name!r}. {guess}{remedy}")


class Priors:
    """The user's replacements, and the means to put each named prior into the current model.

    A model has one as ``self.priors``. ``given`` holds what the user passed, by name.
    """

    def __init__(self, given: Mapping[str, Any] | None, names: Sequence[str] | None = None) -> None:
        self._declared, self._asked = names, dict[str, None]()
        given = as_dict(given)
        if names is not None:
            _check_names(given, names)
        self.given = {name: self._checked(name, prior) for name, prior in given.items()}

    def names(self) -> tuple[str, ...]:
        """Give the declared names, or else those added so far. Refuse a replacement for any other."""
        names = tuple(self._asked if self._declared is None else self._declared)
        _check_names(self.given, names)
        return names

    @staticmethod
    def _checked(name: str, prior: Any) -> Any:
        if is_distribution(prior):
            _check_density(name, prior)
            return prior
        try:
            if (
                not isinstance(prior, Variable | str)
                and np.isfinite(np.array(prior, dtype=float)).all()
            ):
                return np.array(prior, dtype=float)
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"The prior for {name} is {prior!r}. Give a distribution made with .dist(), such as "
            "pm.Normal.dist(0, 1), or a number to fix it at."
        )

    def _fix(
        self, name: str, shape: tuple[int, ...], dims: Any, region: tuple[Any, Any, str]
    ) -> Tensor:
        try:
            value = np.broadcast_to(self.given[name], shape).copy()
        except ValueError:
            raise InputError(
                f"{name} has shape {shape}. Fix it at numbers of that shape."
            ) from None
        if not evaluate(inside(pt.as_tensor(value), *region, len(shape))):
            order = f", {region[2]}" if region[2] else ""
            raise InputError(
                f"{name} cannot be {value}. Fix it between {np.round(region[0], 4)} and "
                f"{np.round(region[1], 4)}{order}."
            )
        self.given[name] = value
        return from_data(name, value, dims)

    def replacement(self, name: str, dims: tuple[str, ...]) -> Tensor | None:
        """Add the user's prior for an unrestricted variable, if there is one."""
        self._asked[name] = None
        if name not in self.given:
            return None
        model = pm.modelcontext(None)
        dims = (dims,) if isinstance(dims, str) else dims
        shape = tuple(len(model.coords[dim]) for dim in dims)
        if not is_distribution(self.given[name]):
            return self._fix(name, shape, dims, (-np.inf, np.inf, ""))
        prior = _resized(name, self.given[name], shape)
        with np.errstate(all="ignore"):
            if not np.isfinite(evaluate(pm.logp(prior, support_point(prior)).sum())):
                raise InputError(f"The prior for {name} has invalid parameters. Mend them.")
        return model.register_rv(prior, name, dims=dims)

    def held(
        self, name: str, value: Any, dims: tuple[str, ...] = (), start: Any = None, **bounds: Any
    ) -> Tensor:
        """Hold a hyperparameter at a value, unless the user gives it another or a prior."""
        self._asked[name] = None
        if name in self.given:
            start = value if start is None else start
            return self.add(name, None, start, dims=dims, from_sample=["start"], **bounds)
        shape = tuple(len(pm.modelcontext(None).coords[dim]) for dim in dims)
        return from_data(name, np.broadcast_to(value, shape), dims or None)

    def add(
        self,
        name: str,
        default: Tensor,
        start: Any = None,
        *,
        dims: tuple[str, ...] = (),
        lower: Any = -np.inf,
        upper: Any = np.inf,
        rule: str = "",
        transform: Any = None,
        from_sample: Collection[str] = (),
    ) -> Tensor:
        """Add a variable whose prior, the user's or the default, is restricted to a region.

        The region lies between ``lower`` and ``upper``, or is the default's own support. ``start`` is
        where chains begin, and ``transform`` replaces the one that the bounds imply.
        ``from_sample`` names those of "start" and "lower" that depend on the sample.
        """
        model = pm.modelcontext(None)
        dims = (dims,) if isinstance(dims, str) else dims
        shape = tuple(len(model.coords[dim]) for dim in dims)
        self._asked[name] = None
        if default is not None and transform is None and np.all(np.isinf(lower) & np.isinf(upper)):
            lower, upper = _support(default)
            transform = _joint_transform(name, default)
        if start is None:
            start = _valid_start(
                name, default, evaluate(support_point(default)), (lower, upper, rule)
            )
        start, shares = np.broadcast_to(start, shape), isinstance(transform, Simplex)
        if shares and name in self.given:
            given = self.given[name]
            example = evaluate(_resized(name, given, shape)) if is_distribution(given) else given
            if not np.allclose(
                np.broadcast_to(example, np.shape(example)[:-1] + shape[-1:]).sum(axis=-1), 1.0
            ):
                raise InputError(f"{name} must sum to one. Use such numbers, or pm.Dirichlet.dist.")
        if name not in self.given:
            prior = change_dist_size(default, shape[: len(shape) - default.owner.op.ndim_supp])
        elif not is_distribution(self.given[name]):
            return self._fix(name, shape, dims, (lower, upper, rule))
        else:
            prior = _resized(name, self.given[name], shape)
            below, above = _support(prior)
            if np.any(below > lower) or np.any(above < upper):
                lower, upper = np.fmax(lower, below), np.fmin(upper, above)
                transform = transform if rule else None
            start = _valid_start(name, prior, start, (lower, upper, rule))
        finite = bool(np.isfinite(lower).all()), bool(np.isfinite(upper).all())
        if not prior.dtype.startswith("float"):
            transform = None
        elif transform is None and any(finite):
            transform = Bounds(*finite)
        lower, start = (
            from_data(f"{name}_{role}", value)
            if role in from_sample
            else np.array(value, dtype=float)
            for role, value in (("lower", lower), ("start", start))
        )
        rv = restricted(prior, lower, np.array(upper, dtype=float), start, rule)
        return model.register_rv(rv, name, dims=dims, default_transform=transform)
