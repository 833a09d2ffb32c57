"""The public interface as plain data, so that a release's can be held against today's."""

import dataclasses
import importlib
import inspect

FOLDERS = ("data", "diagnostics", "models", "ops", "samplers")


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def _members(cls):
    """Give what termzoo itself defines on a class, leaving out what PyMC's bases do."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("termzoo")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    members = {
        name: parameters(value) if inspect.isroutine(value := getattr(cls, name)) else None
        for name in sorted(names)
    }
    if dataclasses.is_dataclass(cls):
        members |= {f.name: None for f in dataclasses.fields(cls) if not f.name.startswith("_")}
    return members


def names():
    """Map each public name to its parameters, or to None if it is not called."""
    found = {}
    for path in ("termzoo", *(f"termzoo.{folder}" for folder in FOLDERS)):
        module = importlib.import_module(path)
        for name in module.__all__:
            value, label = getattr(module, name), f"{path}.{name}"
            if not inspect.isclass(value):
                found[label] = parameters(value) if callable(value) else None
                continue
            found[label] = parameters(value.__init__)
            if path != "termzoo":
                found |= {f"{label}.{key}": given for key, given in _members(value).items()}
    return found


def commands():
    """Map each command to its flags, and each flag to its default and its choices."""
    from termzoo._cli import app

    return {
        command: {
            name: {
                "default": repr(argument.field_info.default),
                "choices": sorted(argument.get_choices() or ()),
                "position": argument.index,
            }
            for argument in app[command].assemble_argument_collection()
            if not argument.children
            for name in argument.names
        }
        for command in app
        if not command.startswith("-")
    }
