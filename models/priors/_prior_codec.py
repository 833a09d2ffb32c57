"""Priors as plain data, so that a saved fit holds no code."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.truncated import TruncatedRV

from termzoo.models.priors._priors import is_distribution
from termzoo.ops.compiler import Tensor, evaluate


def _families() -> dict[str, Any]:
    candidates = {name: getattr(pm.distributions, name) for name in pm.distributions.__all__}
    return {n: c for n, c in candidates.items() if isinstance(getattr(c, "rv_type", None), type)}


def _describe(value: Any) -> dict[str, Any]:
    if not is_distribution(value):
        array = np.asarray(evaluate(value) if hasattr(value, "owner") else value)
        return {"value": array.tolist(), "dtype": array.dtype.name}
    op, node = value.owner.op, value.owner
    name = next(n for n, family in _families().items() if type(op) is family.rv_type)
    if isinstance(op, TruncatedRV):
        *base, lower, upper = (x for x in node.inputs if isinstance(x.type, pt.TensorType))
        position = len(base) - len(op.base_rv_op.ndims_params)
        parameters = [
            op.base_rv_op(*base[position:], rng=pt.random.shared_rng(seed=0), return_next_rng=True)[
                1
            ],
            lower,
            upper,
        ]
    else:
        parameters = op.dist_params(node) if getattr(op, "signature", None) else node.inputs
    shape = evaluate(value.shape).tolist()
    return {
        "distribution": name,
        "parameters": [_describe(parameter) for parameter in parameters],
        "size": shape[: len(shape) - op.ndim_supp],
    }


def _build(record: dict[str, Any]) -> Any:
    if "value" in record:
        return np.array(record["value"], dtype=record["dtype"])
    family = _families()[record["distribution"]]
    parameters = [pt.as_tensor_variable(_build(parameter)) for parameter in record["parameters"]]
    if family is pm.Truncated:
        return pm.Truncated.dist(*parameters, size=record["size"])
    # PyMC's own dist methods end in this call, with the parameters in the Op's order.
    return pm.Distribution.dist.__func__(family, parameters, size=record["size"])


def _density(prior: Tensor, value: Any) -> float:
    return float(evaluate(pm.logp(prior, np.array(value, dtype=prior.dtype)).sum()))


def encode_prior(prior: Any) -> dict[str, Any]:
    """Describe a fixed value or a built-in distribution; of any other, give only the name."""
    if not is_distribution(prior):
        return _describe(prior)
    try:
        probe = evaluate(pm.distributions.distribution.support_point(prior)).tolist()
        record = _describe(prior) | {"probe": probe, "density": _density(prior, probe)}
    except Exception:  # whatever a custom distribution raises, the fit must still be saved
        record = {}
    return record if decode_prior(record) is not None else {"unsaved": str(prior.owner.op)}


def decode_prior(record: dict[str, Any]) -> Any:
    """Rebuild a prior, or give None if that cannot be done faithfully.

    The density saved at one point guards against a PyMC that has changed its parameters.
    """
    try:
        prior = _build(record)
        if "value" in record or np.isclose(_density(prior, record["probe"]), record["density"]):
            return prior
    except Exception:  # as above: the draws matter more than the prior
        pass
    return None
