"""The source files on which a module's compiled code may depend."""

import ast
import functools
import hashlib
import importlib.util
from pathlib import Path

_ALL = "*"


@functools.cache
def _source(module: str) -> Path:
    spec = importlib.util.find_spec(module)
    if spec is None or spec.origin is None:
        raise ImportError(f"cannot find the source of {module}")
    return Path(spec.origin)


def _is_package(module: str) -> bool:
    return _source(module).name == "__init__.py"


@functools.cache
def _imports(module: str) -> list[tuple[str, str, str]]:
    """List what a module takes from termzoo or its own package, as (bound name, module, name)."""
    found, roots = [], ("termzoo", module.partition(".")[0])
    package = module if _is_package(module) else module.rpartition(".")[0]
    for node in ast.parse(_source(module).read_bytes()).body:
        if isinstance(node, ast.ImportFrom):
            origin = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            found += [(alias.asname or alias.name, origin, alias.name) for alias in node.names]
        elif isinstance(node, ast.Import):
            found += [(alias.asname or alias.name, alias.name, _ALL) for alias in node.names]
    return [entry for entry in found if entry[1].partition(".")[0] in roots]


def _behind(module: str, name: str) -> list[tuple[str, str]]:
    """Give the next imports on the way to a name. A group's ``__init__`` only passes it on."""
    if name != _ALL and _is_package(module):
        passed = [(origin, old) for new, origin, old in _imports(module) if new == name]
        if passed and passed != [(module, name)]:
            return passed
        if importlib.util.find_spec(f"{module}.{name}") is not None:
            return [(f"{module}.{name}", _ALL)]
    return [(origin, old) for _, origin, old in _imports(module)]


def sources(module: str) -> list[str]:
    """Name a module and all those whose code can reach it through imports."""
    seen, waiting = set(), [(module, _ALL)]
    while waiting:
        if (entry := waiting.pop()) not in seen:
            seen.add(entry)
            waiting += _behind(*entry)
    return sorted({name for name, _ in seen})


@functools.cache
def source_hash(module: str) -> str:
    """Hash the ``sources`` of a module."""
    digest = hashlib.sha256()
    for name in sources(module):
        digest.update(_source(name).read_bytes())
    return digest.hexdigest()[:16]
