"""Ctrl-C during a fit."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any


@contextlib.contextmanager
def stopping_all_chains(callback: Callable[..., None] | None) -> Iterator[Callable[..., None]]:
    """Give a callback for ``pm.sample`` that calls ``callback``, and ends every chain after Ctrl-C.

    On one core PyMC would end only the running chain, and go on to the next.
    """
    previous, pressed = signal.getsignal(signal.SIGINT), threading.Event()

    def after_draw(**arguments: Any) -> None:
        if pressed.is_set():
            raise KeyboardInterrupt
        if callback is not None:
            callback(**arguments)

    if not callable(previous) or threading.current_thread() is not threading.main_thread():
        yield after_draw
        return

    def handle(*arguments: Any) -> None:
        try:
            previous(*arguments)
        except KeyboardInterrupt:
            pressed.set()
            raise

    signal.signal(signal.SIGINT, handle)
    try:
        yield after_draw
    finally:
        signal.signal(signal.SIGINT, previous)
