"""The check of imports, which ``make lint`` runs on the source, refuses what it should."""

import runpy
from pathlib import Path

import pytest

problems = runpy.run_path(Path(__file__).parents[2] / "tools" / "check_groups.py")["problems"]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("from termzoo.ops.a import offered", None),
        ("from termzoo.ops.b._code import own", None),
        ("import pytensor.tensor as pt", None),
        ("from termzoo.ops.a._code import offered", "private"),
        ("import termzoo.ops.a._code", "private"),
        ("from termzoo.ops.a import _code", "private"),
        ("from termzoo.ops.a import other", "not offered"),
        ("from numba.core import cgutils", "belongs in ops/compiler"),
        ("from termzoo.ops.c import offered", "import each other"),
    ],
)
def test_an_import(tmp_path, line, said):
    code = {"a": "", "b": line, "c": "from termzoo.ops.b import offered"}
    for group, text in code.items():
        (folder := tmp_path / "ops" / group).mkdir(parents=True)
        (folder / "__init__.py").write_text("__all__ = ['offered']")
        (folder / "_code.py").write_text(text)
    packages = [f"termzoo.ops.{group}" for group in code]
    (tmp_path / "pyproject.toml").write_text(f"[tool.setuptools]\npackages = {packages}")
    assert [said in problem for problem in problems(tmp_path)] == ([True] if said else [])
