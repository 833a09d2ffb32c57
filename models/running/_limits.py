"""The processors and memory that this process may use, in a container or a batch job too."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from termzoo.data.core import check_count

_ROOT = Path("/")


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _groups(controller: str) -> Iterator[Path]:
    """Give the folders of this process's control group and of all above it, in both versions.

    joblib and Dask read the top group. A batch system puts its limit on the job, part way down.
    """
    places: dict[str, Path] = {}
    for line in _read(_ROOT / "proc/self/cgroup").splitlines():
        _, names, place = line.split(":", 2)
        places |= dict.fromkeys(names.split(","), Path(place))
    for line in _read(_ROOT / "proc/self/mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        kind, options = system.split()[0], system.split()[-1].split(",")
        if kind == "cgroup2" or (kind == "cgroup" and controller in options):
            shown, folder = mount.split()[3:5]
            own = places.get("" if kind == "cgroup2" else controller, Path(shown))
            below = own.relative_to(shown) if own.is_relative_to(shown) else Path()
            yield from (_ROOT / folder.lstrip("/") / part for part in (below, *below.parents))


def _limit(text: str) -> float:
    """Read a positive number. Anything else, such as "max" or -1, means no limit."""
    return int(text) if text.strip().isdecimal() and int(text) > 0 else math.inf


def _quota(group: Path) -> float:
    both = _read(group / "cpu.max").split() or [
        _read(group / f"cpu.cfs_{name}_us") for name in ("quota", "period")
    ]
    quota, period = _limit(both[0]), _limit(both[-1])
    return math.inf if math.inf in (quota, period) else math.ceil(quota / period)


def worker_count(cores: int | None) -> int:
    """Check ``cores``, or count those that this process is allowed."""
    if cores is not None:
        return check_count("cores", cores)
    import joblib

    granted = _limit(os.environ.get("SLURM_CPUS_PER_TASK", ""))  # not every cluster enforces it
    return int(min(joblib.cpu_count(), granted, *map(_quota, _groups("cpu"))))


def available_bytes() -> float:
    """Give the least of the machine's memory and of every limit on this process."""
    limits = [
        psutil.virtual_memory().total,
        2**20 * _limit(os.environ.get("SLURM_MEM_PER_NODE", "")),
    ]
    for group in _groups("memory"):
        names = "memory.max", "memory.high", "memory.limit_in_bytes"
        limits += [_limit(_read(group / name)) for name in names]
    with contextlib.suppress(ImportError):
        import resource

        limits.append(_limit(str(resource.getrlimit(resource.RLIMIT_AS)[0])))
    return min(limits)
