"""Saving the draws of a command that fails after it has sampled."""

import contextlib
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def _saved_anywhere(idata: Any) -> Path | None:
    from termzoo.models import save

    name = f"termzoo-fit-{uuid.uuid4().hex[:8]}.nc"
    for folder in (Path.cwd, Path.home, tempfile.gettempdir):
        with contextlib.suppress(Exception):
            save(idata, path := Path(folder(), name))
            return path
    return None


@contextlib.contextmanager
def rescuing() -> Iterator[None]:
    """Say where the draws that an error carries are, after saving them if they are not on disk."""
    try:
        yield
    except BaseException as error:
        if hasattr(error, "idata"):
            path = vars(error).get("saved") or _saved_anywhere(error.idata)
            said = f"The draws are safe in {path}." if path else "No folder could take the draws."
            print(said, file=sys.stderr)
        raise
