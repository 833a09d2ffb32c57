"""Check what the source imports: python tools/check_groups.py

A group's private modules are its own, other groups take only what its ``__init__`` offers, groups
form no cycle, and only ``ops/compiler`` knows the inside of Numba, llvmlite and PyTensor.
"""

import ast
import graphlib
import sys
import tomllib
from pathlib import Path

FOLDERS = ("data", "ops", "samplers", "models", "diagnostics", "termzoo")
COMPILER = "termzoo.ops.compiler"
LIBRARIES, THEIR_FRONTS = ("numba", "llvmlite", "pytensor"), ("pytensor", "pytensor.tensor")


def _imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            yield from ((node.lineno, node.module or "", alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name, "") for alias in node.names)


def _offers(init):
    for node in ast.parse(init.read_bytes()).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
            return set(ast.literal_eval(node.value))
    return set()


def _package(path):
    return ".".join(
        path.parent.parts if path.parts[0] == "termzoo" else ("termzoo", *path.parent.parts)
    )


def problems(root):
    files = sorted(p.relative_to(root) for folder in FOLDERS for p in (root / folder).rglob("*.py"))
    packages = {_package(p): _offers(root / p) for p in files if p.name == "__init__.py"}
    groups = {name: offers for name, offers in packages.items() if name.count(".") == 2}
    found, uses = [], {group: set() for group in groups}
    for path in files:
        own = _package(path)
        for line, module, name in _imports(root / path):
            parts, said = [*module.split("."), name], f"{path}:{line}: {module} {name}"
            if parts[0] in LIBRARIES and module not in THEIR_FRONTS and own != COMPILER:
                found.append(f"{said} belongs in ops/compiler")
            if parts[0] != "termzoo":
                continue
            private = [i for i, part in enumerate(parts) if part[:1] == "_" and part[:2] != "__"]
            if not all(f"{own}.".startswith(".".join(parts[:i]) + ".") for i in private) or (
                len(parts) > 4 and ".".join(parts[:3]) in groups.keys() - {own}
            ):
                found.append(f"{said} is private to its group")
            elif module in groups and module != own:
                uses.get(own, set()).add(module)
                if name and name not in groups[module]:
                    found.append(f"{said} is not offered by its group")
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        found.append(f"These groups import each other: {', '.join(error.args[1])}")
    listed = tomllib.loads((root / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    return found + [f"pyproject.toml must list {name}" for name in packages if name not in listed]


if __name__ == "__main__":
    sys.exit("\n".join(problems(Path(__file__).parent.parent)) or None)
