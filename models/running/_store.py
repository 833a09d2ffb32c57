"""Finished jobs on disk, one file each, named by a hash of all that determines them."""

import functools
import hashlib
import importlib.metadata
import os
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from termzoo.data.core import InputError, replacing

Arrays = Mapping[str, np.ndarray]


@functools.cache
def source_version() -> str:
    """Hash termzoo's own code."""
    digest = hashlib.sha256()
    for name in ("data", "ops", "samplers", "models", "diagnostics"):
        folder = Path(importlib.import_module(f"termzoo.{name}").__path__[0])
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@functools.cache
def code_version() -> str:
    """Describe the code behind a result, so that an upgrade reuses nothing."""
    libraries = map(importlib.metadata.version, ("numpy", "pymc", "pytensor"))
    return " ".join([source_version(), *libraries])


class Store:
    """With no folder, it keeps nothing. Keys fall into groups so that they can be listed cheaply."""

    def __init__(self, folder: str | os.PathLike[str] | None) -> None:
        self._folder = None if folder is None else Path(folder)
        self.trouble = ""
        if self._folder is not None:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=self._folder).close()
            except OSError as error:
                raise InputError(
                    f"Cannot keep results in {folder}: {error.strerror}. Choose another cache."
                ) from None

    def keys(self, group: str) -> frozenset[str]:
        if self._folder is None:
            return frozenset()
        return frozenset(path.stem for path in (self._folder / group).glob("[!.]*.npz"))

    def get(self, group: str, key: str) -> Arrays | None:
        """Give the arrays, or None if the file is missing or damaged."""
        try:
            with (Path(self._folder or "") / group / f"{key}.npz").open("rb") as file:
                return dict(np.load(file, allow_pickle=False))
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def put(self, group: str, key: str, arrays: Arrays) -> None:
        """Keep the arrays. If the disk refuses, say why in ``trouble`` and carry on."""
        if self._folder is None:
            return
        try:
            (self._folder / group).mkdir(exist_ok=True)
            with replacing(self._folder / group / f"{key}.npz") as temporary:
                np.savez(temporary, allow_pickle=False, **arrays)
        except OSError as error:
            self.trouble = (
                f"Some results could not be kept in {self._folder}: {error.strerror or error}. "
                "This run is whole, but another would repeat them. Choose another cache."
            )
