"""Each option of ``pm.sample`` works, or is refused before sampling with what to use instead."""

import difflib
import importlib.util
import inspect
import multiprocessing
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pymc as pm
from pymc.backends import NDArray
from pymc.sampling.mcmc import assign_step_methods, sample
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.hmc.base_hmc import BaseHMC

from termzoo.data.core import InputError, check_choice, check_count, warn
from termzoo.models.running import SamplerWarning
from termzoo.models.sampling._zarr import is_zarr
from termzoo.ops.compiler import toposort

_DIRECT = "pm.sample(step=model.steps(), model=model.pymc, ...)"
_ALL_NUTS = "To sample the whole graph with NUTS, add step=[]."
_STEP_NAMES = {method.name for method in STEP_METHODS}
_NUTS_START = {"init": "auto", "n_init": 200_000, "jitter_max_retries": 10}


def _parameters(function: Any) -> set[str]:
    return set(inspect.signature(function).parameters) - {"kwargs", "step_kwargs"}


def _check_names(what: str, names: Iterable[Any], known: Iterable[str]) -> None:
    known = sorted(known)
    for name in map(str, names):
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            advice = f"Did you mean {close[0]}?" if close else f"Use any of {', '.join(known)}."
            raise InputError(f"{what} {name!r}. {advice}")


def _check_variables(graph: pm.Model, options: dict[str, Any], log_likelihood: bool) -> None:
    if (kept := options.get("var_names")) is not None:
        kept = options["var_names"] = [kept] if isinstance(kept, str) else [*dict.fromkeys(kept)]
        known = [x.name for x in graph.unobserved_RVs]
        _check_names("var_names has the unknown variable", kept or [""], known)
        if log_likelihood and (absent := [x.name for x in graph.free_RVs if x.name not in kept]):
            raise InputError(f"log_likelihood needs {', '.join(absent)}. Add them to var_names.")
    starts = options.get("initvals") or {}
    if isinstance(starts, Mapping):
        starts = [starts]
    elif not isinstance(starts, Sequence) or len(starts) != options["chains"]:
        raise InputError(
            "initvals must be a dict of values by name, or a list of one for each chain."
        )
    known = [x.name for x in graph.free_RVs + graph.value_vars]
    _check_names(
        "initvals has the unknown variable", (x for s in starts for x in s or ()), set(known)
    )


def _check_trace(options: dict[str, Any]) -> None:
    trace: Any = options.get("trace")
    extra = options.get("idata_kwargs") or {}
    if type(trace) is NDArray:  # PyMC would let every chain write over the same arrays
        options.setdefault("var_names", [x for x in trace.varnames if not x.endswith("__")])
        del options["trace"]
    elif trace is not None and not any(
        hasattr(trace, name) for name in ("record", "init_trace", "init_run")
    ):
        raise InputError(
            f"trace is {trace!r}. Use pymc.backends.zarr.ZarrTrace(folder) to keep the draws on "
            "disk, or var_names=[...] to keep only some variables."
        )
    known = _parameters(pm.to_inference_data) - {"trace", "model"}
    _check_names("idata_kwargs has the unknown key", extra, known)
    if is_zarr(trace):
        if type(trace.root.store).__name__ == "ZipStore":
            raise InputError(
                "A zip file cannot be updated as a run goes on. Give ZarrTrace a folder."
            )
        if unmet := sorted(extra.keys() - {"include_transformed"}):
            raise InputError(
                f"idata_kwargs' {unmet[0]} does not apply to draws on disk. Leave it out; fit has "
                "log_likelihood=True and discard_tuned_samples=False."
            )


def _check_external(graph: pm.Model, options: dict[str, Any]) -> None:
    name = check_choice(
        "nuts_sampler", options["nuts_sampler"], ("pymc", "nutpie", "numpyro", "blackjax")
    )
    if name == "pymc":
        return
    said = f"nuts_sampler={name!r} samples the whole graph, so it"
    if graph.discrete_value_vars:
        raise InputError(
            f"{said} cannot draw the discrete {graph.discrete_value_vars[0]}. Leave it out."
        )
    if clash := [key for key in ("step", "trace", "callback") if options.get(key)]:
        raise InputError(f"{said} takes no {clash[0]}. Leave one of them out.")
    if name != "nutpie" and any(
        type(node.op).__module__.startswith("termzoo.")
        for node in toposort([*graph.basic_RVs, *graph.potentials])
    ):
        raise InputError(f"{name} needs JAX, which termzoo's Ops lack. Use nuts_sampler='nutpie'.")
    if importlib.util.find_spec(name) is None:
        raise InputError(f"{name} is not installed. Install it, or use nuts_sampler='nutpie'.")
    options["step"] = []


def check_options(graph: pm.Model, options: dict[str, Any], log_likelihood: bool) -> None:
    """Refuse what cannot work, before anything is compiled, and put the rest in its usual form."""
    known = _parameters(sample) | _STEP_NAMES | _parameters(pm.NUTS) | _parameters(BaseHMC)
    if options.get("nuts_sampler") in (None, "pymc"):  # the others have options of their own
        _check_names("fit has no option", options, known | {"thin", "log_likelihood"})
    if not options.pop("return_inferencedata", True):
        raise InputError(f"fit always gives labelled draws. For a MultiTrace, call {_DIRECT}.")
    if options.pop("model", graph) not in (graph, None):
        raise InputError(
            "fit samples model.pymc, so leave out model=. For another, call pm.sample."
        )
    if not callable(options.get("callback") or print):
        raise InputError("callback must be a function of trace and draw.")
    if (target := options.get("target_accept")) is not None and not (
        isinstance(target, float) and 0.0 < target < 1.0
    ):
        raise InputError(
            f"target_accept is {target!r}; use a number between 0 and 1, such as 0.95."
        )
    if isinstance(options.get("mp_ctx"), str):
        check_choice("mp_ctx", options["mp_ctx"], multiprocessing.get_all_start_methods())
    if options.get("blas_cores") not in (None, "auto"):
        check_count("blas_cores", options["blas_cores"])
    _check_variables(graph, options, log_likelihood)
    _check_trace(options)
    if options.get("nuts_sampler") is not None:
        _check_external(graph, options)


def apply_options(graph: pm.Model, steps: list[Any], options: dict[str, Any], ours: bool) -> None:
    """Hand options to the steps that they are for. ``ours`` says that we built those steps."""
    if not steps:  # PyMC chooses them all, and checks their options
        return
    try:
        chosen = {method.name for method in assign_step_methods(graph, steps)[1]}
    except (ValueError, TypeError) as error:
        raise InputError(f"step must hold step methods built on model.pymc: {error}") from None
    if (target := options.pop("target_accept", None)) is not None:
        tuned = [step for step in steps if ours and hasattr(step, "target_accept")]
        for step in tuned:
            step.target_accept = target
        if "nuts" in chosen:
            options["target_accept"] = target
        elif not tuned:
            raise InputError(
                "No step of this model is Hamiltonian, so leave out target_accept."
                if ours
                else "With step=, give target_accept to the step when you make it."
            )
    for name in options.keys() - _parameters(sample) - {"target_accept"} | (
        {"nuts"} if options.get("nuts_sampler_kwargs") is not None else set()
    ):
        if name not in chosen:
            raise InputError(
                f"{name}= is for a sampler of PyMC's that this fit does not use. Leave it out, or "
                f"use target_accept= for smaller Hamiltonian steps. {_ALL_NUTS}"
            )
    idle = [name for name, usual in _NUTS_START.items() if options.get(name, usual) != usual]
    if not chosen:
        idle += [
            name
            for name in ("backend", "compile_kwargs")
            if options.get(name) not in (None, {}, "numba")
        ]
    if idle:  # not refused, because programs that pass them have always run
        warn(
            f"{', '.join(idle)} has no effect on this model's own steps. To choose where chains "
            f"start, use initvals=. {_ALL_NUTS}",
            SamplerWarning,
        )


def is_plain(options: dict[str, Any]) -> bool:
    """Tell whether ``fit`` was given none of PyMC's other options."""
    return set(options) == {"draws", "tune", "chains", "cores", "random_seed", "progressbar"}
