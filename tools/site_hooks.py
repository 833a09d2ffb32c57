"""MkDocs hooks: typeset formulas as MathML, and make the notebooks' pages and their gallery.

The site then loads nothing from outside, and a notebook's page cannot differ from its stored outputs.
"""

import base64
import html
import re
from pathlib import Path

import nbformat
from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def _typeset(found):
    tag, source = found[1], html.unescape(found[2])
    typeset = convert(source, display="block" if tag == "div" else "inline")
    if unknown := re.search(r">(\\[a-zA-Z]+)<", typeset):
        raise PluginError(f"{unknown[1]} cannot be typeset, in {source}")
    return f'<{tag} class="formula">{typeset}</{tag}>'


def on_page_content(content, **_):
    return _FORMULA.sub(_typeset, content)


def _shown(output, name, pictures):
    data = output.get("data", {})
    if "image/png" in data:
        pictures[f"{name}-{len(pictures) + 1}.png"] = base64.b64decode(data["image/png"])
        return f"![A figure from the code above]({list(pictures)[-1]})"
    if "<table" in (table := data.get("text/html", "")) and "xr-wrap" not in table:
        plain = re.sub(
            r"<style.*?</style>| (?:class|border)=\"[^\"]*\"", "", table, flags=re.DOTALL
        )
        return f'<div class="output">{" ".join(plain.split())}</div>'
    return f"```text\n{(output.get('text') or data.get('text/plain', '')).rstrip()}\n```"


def _page(path):
    """Give a notebook's text, its pictures by name, and its main one: the first, unless one is tagged."""
    parts, pictures, main = [], {}, 0
    for cell in nbformat.read(path, as_version=4).cells:
        main = len(pictures) if "main-picture" in cell.metadata.get("tags", ()) else main
        parts.append(
            cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```"
        )
        parts += [_shown(output, path.stem, pictures) for output in cell.get("outputs", ())]
    if not pictures:
        raise PluginError(f"{path.name} has no picture for the gallery. Run `make notebooks`.")
    parts.append(f"[Download this notebook]({path.name})")
    return "\n\n".join(parts), pictures, list(pictures)[main]


def on_files(files, config):
    cards = []
    for path in NOTEBOOKS:
        text, pictures, main = _page(path)
        made = pictures | {f"{path.stem}.md": text, path.name: path.read_bytes()}
        for name, content in made.items():
            files.append(File.generated(config, f"gallery/{name}", content=content))
        title = text.splitlines()[0].lstrip("# ")
        cards.append(f"- [![{title}]({main})]({path.stem}.md)\n  [{title}]({path.stem}.md)")
    opening = (
        "Each notebook fits a model, writes a variant, compares the two and exports the draws."
    )
    index = f'# Gallery\n\n{opening}\n\n<div class="gallery" markdown>\n\n{"\n".join(cards)}\n\n</div>\n'
    files.append(File.generated(config, "gallery/index.md", content=index))
    return files
