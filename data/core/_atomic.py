"""Writing a file so that a crash leaves either the old one or the new one."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from termzoo.data.core._errors import InputError


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path beside ``path``; move it into place if the block ends normally."""
    target = Path(path).resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}.partial{target.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_whole(path: str | os.PathLike[str], content: bytes | memoryview) -> None:
    target = Path(path)
    if target.is_dir() or not target.parent.is_dir():
        raise InputError(f"Cannot write {target}. Name a file in a folder that exists.")
    try:
        with replacing(target) as temporary:
            temporary.write_bytes(content)
    except OSError as error:
        problem = f"Cannot write {target}: {error.strerror or error}. Any older file is intact; try elsewhere"
        raise OSError(error.errno, problem) from error
