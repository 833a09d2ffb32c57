"""Follow the tutorials, and store what they show: python tools/run_tutorials.py [NAME ...]

A `text` block gets the output of the code before it, and a picture gets that code's figure. Commands
that start with `termzoo` are run, and other shell lines are not. Warnings are left out.
"""

import contextlib
import io
import re
import shlex
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

from termzoo._cli import main

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "tutorials"
_PART = re.compile(r"```(python|sh|text)\n(.*?)```|!\[[^\]]*\]\(([\w-]+\.png)\)", re.DOTALL)


def run(kind, code, namespace):
    if kind == "python":
        exec(compile(code, "example", "exec"), namespace)
    for line in code.splitlines() if kind == "sh" else ():
        if line.startswith("termzoo ") and main(shlex.split(line, comments=True)[1:]):
            raise RuntimeError(f"`{line}` failed")


def followed(text):
    namespace, shown = {"__name__": "tutorial"}, io.StringIO()

    def step(part):
        kind, code, picture = part.groups()
        if picture:
            namespace["figure"].savefig(FOLDER / picture, dpi=100)
        elif kind == "text":
            lines = shown.getvalue().strip("\n").splitlines()
            return "\n".join(["```text", *map(str.rstrip, lines), "```"])
        else:
            shown.truncate(shown.seek(0))
            with contextlib.redirect_stdout(shown):
                run(kind, code, namespace)
        return part[0]

    return _PART.sub(step, text)


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for path in [FOLDER / f"{name}.md" for name in sys.argv[1:]] or sorted(FOLDER.glob("*.md")):
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            path.write_text(followed(path.read_text("utf-8")), "utf-8")
