"""Fitting one kind of model to many samples, without building its sampler each time."""

import json
import warnings
from typing import Any

import numpy as np

from termzoo.data.core import warn
from termzoo.models.core._base import Model
from termzoo.models.core._structure import structure
from termzoo.models.running import SamplerWarning
from termzoo.models.sampling import Chains

_REMEMBERED = 32
_samplers: dict[tuple[Any, ...], "_Sampler"] = {}


class _Sampler:
    """One model's steps, which read another's sample once its numbers are copied in."""

    def __init__(self, model: Model, data: list[Any]) -> None:
        graph = model.pymc
        with warnings.catch_warnings(record=True) as self.warnings:
            warnings.simplefilter("always", SamplerWarning)
            self.data, self.steps = data, model.steps()
        self.complete = {value for step in self.steps for value in step.vars} == set(
            graph.value_vars
        )
        self.chains = Chains(graph, self.steps)


def _sampler(model: Model) -> _Sampler:
    form, data = structure(model.pymc)
    plain = model.reusable_steps and "unsaved" not in json.dumps(model._description())
    key = type(model), json.dumps(model._settings), form
    if not plain:
        return _Sampler(model, data)
    if key not in _samplers:
        if len(_samplers) >= _REMEMBERED:
            del _samplers[next(iter(_samplers))]
        _samplers[key] = _Sampler(model, data)
    for ours, theirs in zip(_samplers[key].data, data, strict=True):
        ours.set_value(theirs.get_value())
    return _samplers[key]


def refit(
    model: Any,
    draws: int,
    tune: int,
    chains: int,
    rng: np.random.Generator,
    thin: int | None = None,
) -> Any:
    """Give what ``model.fit`` would, with only the posterior and its divergences, in this process.

    The model must be one that the caller will discard: it may be given later samples.
    """
    ours = (
        isinstance(model, Model)
        and type(model).fit is Model.fit
        and type(model).steps is Model.steps
    )
    if not ours or not (sampler := _sampler(model)).complete:
        options = {"tune": tune, "chains": chains, "cores": 1, "progressbar": False}
        seed = int(rng.integers(2**31))
        if ours and thin is not None:
            return Model._draw(model, thin, options | {"draws": draws, "random_seed": seed})
        return model.fit(draws, random_seed=seed, **options)
    for said in sampler.warnings:  # again for each sample, as a fresh sampler would
        warn(str(said.message), said.category)
    return sampler.chains.run(rng.spawn(chains), draws, tune, thin or model.default_thin)
