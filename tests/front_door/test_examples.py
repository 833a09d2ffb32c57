"""The notebooks and the Python in the docs run, with few draws."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pymc as pm
import pytest

import termzoo as tz

ROOT = Path(__file__).parents[2]
PAGES = [
    p
    for p in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if "```python" in p.read_text("utf-8")
]
RUN = runpy.run_path(str(ROOT / "tools" / "run_tutorials.py"))["run"]
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::termzoo.ConvergenceWarning", "ignore:FigureCanvasAgg"),
]


@pytest.fixture(autouse=True)
def few_draws(monkeypatch, tmp_path):
    sample = pm.sample
    few = {"draws": 30, "tune": 30, "chains": 2, "cores": 1}
    monkeypatch.setattr(pm, "sample", lambda *_, **options: sample(**options | few))
    fit = tz.models.Model.fit
    monkeypatch.setattr(
        tz.models.Model, "fit", lambda self, *_, **options: fit(self, **options | few)
    )
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def execute(cells, path):
    namespace = {"__name__": "example"}
    for cell in cells:
        exec(compile(cell, path.name, "exec"), namespace)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    execute([cell.source for cell in cells], path)
    assert list(tmp_path.glob("*.nc")), "a notebook exports its fit"
    assert any(cell.outputs for cell in cells), "run `make notebooks` to store the outputs"


def page_name(path):
    return "-".join(path.with_suffix("").relative_to(ROOT).parts).removeprefix("docs-")


@pytest.mark.parametrize("path", PAGES, ids=page_name)
def test_page(path):
    """A tutorial's commands run too. Elsewhere they name files that the reader would have."""
    namespace, kinds = (
        {"__name__": "example"},
        "python|sh" if "tutorials" in path.parts else "python",
    )
    for kind, code in re.findall(rf"```({kinds})\n(.*?)```", path.read_text("utf-8"), re.DOTALL):
        RUN(kind, code, namespace)
