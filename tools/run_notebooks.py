"""Execute the notebooks in full and store their outputs: python tools/run_notebooks.py [NAME ...]"""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parent.parent / "notebooks"


def _lasts(output):
    """Leave out warnings, and progress bars, which mean nothing once saved."""
    data = output.get("data", {})
    blank = list(data) in (["text/html", "text/plain"], ["text/plain", "text/html"]) and (
        not data["text/plain"].strip()
    )
    return output.get("name") != "stderr" and "widget" not in str(output) and not blank


if __name__ == "__main__":
    for path in [FOLDER / f"{name}.ipynb" for name in sys.argv[1:]] or sorted(
        FOLDER.glob("*.ipynb")
    ):
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as scratch:
            resources = {"metadata": {"path": scratch}}
            NotebookClient(
                notebook, timeout=3600, record_timing=False, resources=resources
            ).execute()
        for cell in notebook.cells:
            if cell.cell_type == "code":
                for line in "".join(x.get("text", "") for x in cell.outputs).splitlines():
                    if "Warning: " in line:
                        print(f"{path.name}: {line.split(': ', 1)[1]}", flush=True)
                cell.outputs = [output for output in cell.outputs if _lasts(output)]
        notebook.metadata.pop("widgets", None)
        nbformat.write(notebook, path)
