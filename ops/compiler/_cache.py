"""Machine code on disk. No fault of the disk or of another process costs more than compiling."""

import contextlib
import hashlib
import os
import pickle
import uuid
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.caching import CompileResultCacheImpl, FunctionCache, InTreeCacheLocator
from numba.core.serialize import dumps
from pytensor.link.numba.cache import NUMBA_CACHE_PATH

from termzoo.ops.compiler._library import mark_apart, restore
from termzoo.ops.compiler._sources import source_hash

_DIGEST = hashlib.sha256().digest_size


def read_checked(path: Path) -> Any:
    """Give what ``write_checked`` stored, or None if the file is absent or not whole."""
    with contextlib.suppress(Exception):  # also a pickle of something that no longer exists
        content = memoryview(path.read_bytes())
        if hashlib.sha256(content[_DIGEST:]).digest() == content[:_DIGEST]:
            return pickle.loads(content[_DIGEST:])
    return None


def write_checked(path: Path, value: Any) -> None:
    """Store a value behind its checksum, in one move, or not at all."""
    content, temporary = dumps(value), path.with_name(f".{uuid.uuid4().hex}.partial")
    with contextlib.suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(hashlib.sha256(content).digest() + content)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


class _Entries:
    """One file for each compiled signature, which holds its own key.

    Numba keeps keys in an index that it writes before the numbered files of code. A full disk, a
    kill or a second process can then leave a key pointing at another function's code.
    """

    def __init__(self, cache_path: str, filename_base: str, source_stamp: Any) -> None:
        self._folder, self._base = Path(cache_path), filename_base
        self._stamp = numba.__version__, source_stamp

    def _path(self, key: tuple[Any, ...]) -> Path:
        # Named by the types and the processor alone, so that new code replaces old.
        name = hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:16]
        return self._folder / f"{self._base}.{name}.tzc"

    def load(self, key: tuple[Any, ...]) -> Any:
        entry = read_checked(self._path(key))
        return entry[2] if entry is not None and entry[:2] == (self._stamp, key) else None

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        write_checked(self._path(key), (self._stamp, key, data))

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._base}.*.tzc"):
            with contextlib.suppress(OSError):
                path.unlink()


class _BesidePyTensor(InTreeCacheLocator):
    """The last resort, when neither the installation nor Numba's own folder can be written."""

    def get_cache_path(self) -> str:
        return os.path.join(NUMBA_CACHE_PATH, self.get_suitable_cache_subpath(self._py_file))

    def ensure_cache_path(self) -> None:
        pass


class _Kernels(CompileResultCacheImpl):
    _locator_classes = (*CompileResultCacheImpl._locator_classes, _BesidePyTensor)

    def reduce(self, result: Any) -> Any:
        return result.fndesc.llvm_func_name, result.library.parts, super().reduce(result)

    def rebuild(self, context: Any, entry: Any) -> Any:
        symbol, parts, payload = entry
        restore(context.codegen(), parts, symbol)
        result = super().rebuild(context, payload)
        result.library.parts = parts
        if symbol in parts:
            mark_apart(result)
        return result


class KernelCache(FunctionCache):
    """Numba watches only a kernel's own file; this also watches the kernels that it calls."""

    _impl_class = _Kernels

    def __init__(self, function: Any, role: str) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Entries(self._cache_path, f"{self._impl.filename_base}.{role}", stamp)

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(sig, codegen), source_hash(self._py_func.__module__))

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


class _Chosen(caching.IndexDataCacheFile):
    """Gives compiled graphs the same safety, and leaves other libraries' caches as they are."""

    def __new__(cls, cache_path: Any, filename_base: str, source_stamp: Any) -> Any:
        if Path(cache_path) == NUMBA_CACHE_PATH:
            return _Entries(cache_path, filename_base, source_stamp)
        return super().__new__(cls)


caching.IndexDataCacheFile = _Chosen
