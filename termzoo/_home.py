"""Somewhere to keep compiled code when the home folder cannot be written.

PyTensor settles its folder on import, and fails if it cannot make it. So this runs first, and
imports only the standard library.
"""

import contextlib
import os
import stat
import sys
import tempfile
import warnings
from pathlib import Path


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _chosen_by_user() -> bool:
    settings = os.environ.get("PYTENSOR_FLAGS", "")
    usual = os.pathsep.join(["~/.pytensorrc", "~/.pytensorrc.txt"])
    for name in os.environ.get("PYTENSORRC", usual).split(os.pathsep):
        with contextlib.suppress(OSError, ValueError):
            settings += Path(os.path.expanduser(name)).read_text()
    return "compiledir" in settings.replace("compiledir_format", "")


def _private_folder() -> Path:
    """Give a folder that later runs find again, unless someone else could have put code in it."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"termzoo-{os.getuid()}")
        with contextlib.suppress(OSError):
            folder.mkdir(0o700, exist_ok=True)
            found = folder.lstat()
            ours = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid()
            if ours and not found.st_mode & 0o077 and _writable(folder):
                return folder
    return Path(tempfile.mkdtemp(prefix="termzoo-"))


def settle_caches() -> None:
    """Point PyTensor and Matplotlib at a temporary folder if need be. Child processes inherit it."""
    if "pytensor" in sys.modules or _chosen_by_user():
        return
    local = os.environ.get("LOCALAPPDATA") if sys.platform == "win32" else None
    usual = Path(local, "PyTensor") if local else Path(os.path.expanduser("~"), ".pytensor")
    if usual.is_absolute() and _writable(usual):
        return
    remedy = "Set PYTENSOR_FLAGS=base_compiledir=FOLDER to choose a lasting place."
    try:
        folder = _private_folder()
    except OSError:
        warnings.warn(f"There is nowhere to keep compiled code. {remedy}", stacklevel=3)
        return
    flags = os.environ.get("PYTENSOR_FLAGS", ""), f'base_compiledir="{folder.as_posix()}"'
    os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, flags))
    os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
    warnings.warn(
        f"{usual} cannot be written, so compiled code is kept in {folder}. {remedy}", stacklevel=3
    )
