"""Dask's workers, which may run on other machines with other installations."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

import cloudpickle

from termzoo.data.core import InputError


@contextlib.contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install termzoo with its [dask] extra.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Check the address.") from error
    with client:
        yield client.get_executor(pure=False)


def _travelling() -> tuple[Callable[[], str], Callable[[bytes], Any]]:
    """Give a check, and a job runner that makes it. Local functions are sent whole, so a worker
    can run these whatever termzoo it has.
    """

    def versions() -> dict[str, str]:
        import importlib

        found = {}
        for name in ("termzoo", "PyMC", "PyTensor"):
            try:
                found[name] = f"{name} {importlib.import_module(name.lower()).__version__}"
            except ImportError:
                found[name] = f"no {name}"
        with contextlib.suppress(ImportError, AttributeError):  # two builds can share a number
            build = importlib.import_module("termzoo.models.running").source_version()
            found["termzoo"] += f" (build {build[:8]})"
        return found

    ours = versions()

    def objection() -> str:
        theirs = versions()
        if not (names := [name for name in ours if ours[name] != theirs[name]]):
            return ""
        there, here = (", ".join(side[name] for name in names) for side in (theirs, ours))
        return (
            f"A Dask worker has {there}, but this process has {here}. Install the same versions "
            "on both, and restart the workers."
        )

    def run(call: bytes) -> Any:
        if problem := objection():
            raise ImportError(problem)
        function, arguments = cloudpickle.loads(call)
        return function(*arguments)

    return objection, run


class _Checked(Executor):
    """Checks the workers that are there now, and with each job any that joins later."""

    def __init__(self, executor: Any) -> None:
        objection, self._run = _travelling()
        self._executor = executor
        for address, problem in executor._client.run(objection).items():
            if problem:
                raise InputError(f"{problem} It is at {address}.")

    def submit(self, function: Any, /, *arguments: Any, **_: Any) -> Future[Any]:
        return self._executor.submit(self._run, cloudpickle.dumps((function, arguments)))


def checked(executor: Executor) -> Executor:
    """Make an executor of Dask's refuse workers whose versions differ from ours."""
    return _Checked(executor) if type(executor).__module__.startswith("distributed.") else executor
