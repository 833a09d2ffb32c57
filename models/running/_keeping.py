"""Finished draws outlive whatever goes wrong after them."""

import contextlib
from collections.abc import Iterator
from typing import Any

from termzoo.data.core import warn
from termzoo.models.running._warnings import ModelWarning


@contextlib.contextmanager
def keeping(idata: Any, saved: Any = None) -> Iterator[None]:
    """Let any error carry the draws out as its ``idata``, and the path of a copy as ``saved``."""
    try:
        yield
    except BaseException as error:
        if not hasattr(error, "idata"):
            error.add_note(
                "The finished draws are this error's .idata: at a prompt, sys.last_exc.idata."
                if saved is None
                else f"The draws are safe in {saved}."
            )
        vars(error).update(idata=idata, saved=saved)
        raise


@contextlib.contextmanager
def later_stage(what: str) -> Iterator[None]:
    """Turn a failure, or Ctrl-C, into a warning that says ``what`` was not done."""
    try:
        yield
    except Warning:  # the user has asked for warnings to be errors
        raise
    except (Exception, KeyboardInterrupt) as error:
        warn(f"The draws are whole, but {what} failed with {error!r}.", ModelWarning)
