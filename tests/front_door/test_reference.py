"""The reference lists every public name, and has an example for each public class."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import termzoo as tz

DOCS = Path(__file__).parents[2] / "docs"
MODULES = {name: getattr(tz, name) for name in tz.__all__ if inspect.ismodule(getattr(tz, name))}
IN_MODULES = {name for module in MODULES.values() for name in module.__all__}
PAGES = {
    "reference.md": (tz, set(tz.__all__) - IN_MODULES - set(MODULES)),
    **{f"reference/{name}.md": (module, module.__all__) for name, module in MODULES.items()},
}


def entries(page):
    """Give each directive's target, with the text from there to the next directive or heading."""
    text = (DOCS / page).read_text("utf-8")
    return re.findall(r"^::: (\S+)$(.*?)(?=^::: |^## |\Z)", text, re.DOTALL | re.MULTILINE)


def names_used(text):
    """Give the names in the examples' code. Comments and strings do not count."""
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    return {
        node.id if isinstance(node, ast.Name) else node.attr
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.Name | ast.Attribute)
    }


@pytest.mark.parametrize("page", PAGES)
def test_each_public_name_has_one_directive(page):
    module, names = PAGES[page]
    listed = sorted(target for target, _ in entries(page))
    assert listed == sorted(f"{module.__name__}.{name}" for name in names)


@pytest.mark.parametrize("page", PAGES)
def test_each_public_class_is_followed_by_an_example_that_names_it(page):
    module, names = PAGES[page]
    texts = dict(entries(page))
    lacking = [
        name
        for name in names
        if inspect.isclass(getattr(module, name))
        and name not in names_used(texts.get(f"{module.__name__}.{name}", ""))
    ]
    assert not lacking, f"add an example under each of these in docs/{page}"
