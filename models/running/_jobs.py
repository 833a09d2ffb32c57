"""Running many independent jobs on any ``concurrent.futures`` executor."""

import contextlib
import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from termzoo.models.running._dask import checked
from termzoo.models.running._limits import worker_count

ONE_AT_A_TIME = threading.Lock()  # samplers are reused, so a process runs one fit at a time
_IN_FLIGHT = 256  # enough to feed a cluster, while memory stays flat


def progress_bar(shown: bool) -> Progress:
    """Give a bar with no refresh thread, because local workers may be forked while it is up."""
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    return Progress(*columns, console=Console(stderr=True), auto_refresh=False, disable=not shown)


def _end_with_parent() -> None:
    """Stop a worker whose parent was killed, rather than leave it waiting for ever."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    parent = multiprocessing.parent_process()

    def watch() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def local_executor(workers: int) -> Iterator[Executor | None]:
    """Give a pool of processes, or None for one worker, which means this process."""
    if workers == 1:
        yield None
        return
    pool = ProcessPoolExecutor(workers, initializer=_end_with_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def run_jobs[Job](
    function: Callable[[Job], Any], jobs: Iterable[Job], executor: Executor | None
) -> Iterator[tuple[Job, Any]]:
    """Give each job with its result as it finishes, or with the exception if the executor lost it."""
    if executor is None:
        yield from ((job, function(job)) for job in jobs)
        return
    waiting: Iterator[Job] = iter(jobs)
    running: dict[Future[Any], Job] = {}
    try:
        while True:
            for job in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                try:
                    future = executor.submit(function, job)
                except BrokenExecutor as error:
                    future = Future()
                    future.set_exception(error)
                running[future] = job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                lost = CancelledError() if future.cancelled() else future.exception()
                yield running.pop(future), future.result() if lost is None else lost
    finally:
        for future in running:
            future.cancel()


def run_stages[Job](
    function: Callable[[Job], Any],
    first: Iterable[Job],
    rest: Iterable[Job],
    executor: Executor | None,
    cores: int | None,
) -> Generator[tuple[Job, Any]]:
    """Like ``run_jobs``. With no executor, the ``first`` jobs run here and the rest in local
    processes, which then find everything compiled.
    """
    if executor is not None:
        yield from run_jobs(function, itertools.chain(first, rest), checked(executor))
        return
    with local_executor(worker_count(cores)) as pool:
        yield from run_jobs(function, first, None)
        yield from run_jobs(function, rest, pool)
