"""Limits of containers and batch systems, locked-down homes, and workers that differ from us."""

import os
import subprocess
import sys

import psutil
import pymc as pm
import pytest

import termzoo as tz
from support.toy import SERIES, Level
from termzoo.models.running import _limits, available_bytes, worker_count

V2 = "30 24 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw"
V1 = """31 24 0:27 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory
32 24 0:28 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct"""
JOB = "slurm/uid_1/job_7"
MACHINES = {
    "container": ("0::/", V2, {"memory.max": "3000000", "cpu.max": "250000 100000"}),
    "slurm": (
        f"0::/{JOB}/step_0/task_0",
        V2,
        {
            f"{JOB}/memory.max": "3000000\n",
            f"{JOB}/cpu.max": "300000 100000\n",
            f"{JOB}/step_0/task_0/memory.max": "max\n",
            f"{JOB}/step_0/task_0/cpu.max": "max 100000\n",
        },
    ),
    "slurm, version 1": (
        f"4:memory:/{JOB}/step_0\n3:cpu,cpuacct:/{JOB}/step_0",
        V1.format("/"),
        {
            f"memory/{JOB}/memory.limit_in_bytes": "3000000",
            f"memory/{JOB}/step_0/memory.limit_in_bytes": "9223372036854771712",
            f"cpu,cpuacct/{JOB}/cpu.cfs_quota_us": "300000",
            f"cpu,cpuacct/{JOB}/cpu.cfs_period_us": "100000",
            "cpu,cpuacct/cpu.cfs_quota_us": "-1",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
        },
    ),
    "container, version 1": (
        "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc",
        V1.format("/docker/abc"),
        {
            "memory/memory.limit_in_bytes": "3000000",
            "cpu,cpuacct/cpu.cfs_quota_us": "300000",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
        },
    ),
}


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "_ROOT", tmp_path)
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_MEM_PER_NODE"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


@pytest.mark.parametrize("machine", MACHINES)
def test_the_tightest_limit_above_this_process_counts(root, machine):
    assert worker_count(None) == 64
    assert 3e6 < available_bytes() <= psutil.virtual_memory().total
    groups, mounts, limits = MACHINES[machine]
    files = {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
    for name, text in (files | {f"sys/fs/cgroup/{k}": v for k, v in limits.items()}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    assert (worker_count(None), available_bytes()) == (3, 3e6)


def test_a_grant_that_the_cluster_does_not_enforce_counts(root, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "5")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "2")
    assert (worker_count(None), available_bytes()) == (5, 2**21)


def test_with_nowhere_to_write_a_private_folder_serves_with_one_warning(tmp_path):
    """A file in a folder's place stops even the superuser."""
    (tmp_path / "tmp").mkdir()
    for name in ("home", "__pycache__"):
        (tmp_path / name).touch()
    (tmp_path / "own.py").write_text(
        "from termzoo.ops.compiler import kernel\n@kernel\ndef twice(x): return 2 * x"
    )
    script = "import own, matplotlib.pyplot; print(own.twice(2), len(own.twice.stats.cache_hits))"
    dropped = ("PYTENSOR", "XDG_", "NUMBA_CACHE", "MPLCONFIG")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(dropped)}
    environment |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    for hits in "01":
        run = subprocess.run(
            [sys.executable, "-c", script],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert run.stdout.split() == ["4", hits], run.stderr
        assert run.stderr.count("Warning") == run.stderr.count("cannot be written") == 1
    (folder,) = (tmp_path / "tmp").glob("termzoo-*")
    assert folder.stat().st_mode & 0o777 == 0o700


def test_a_temporary_folder_that_others_can_write_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    usual = tz._home._private_folder()
    assert tz._home._private_folder() == usual
    usual.chmod(0o777)
    assert tz._home._private_folder() != usual


def test_a_worker_with_other_versions_is_refused():
    from distributed import Client, LocalCluster

    def pretend(name, version):
        __import__(name).__version__ = version

    options = {"start": "2003-01", "horizon": 1, "cache": None, "progressbar": False}
    with (
        LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        for module in (pm, tz):
            client.run(pretend, module.__name__, "0.0.7")
            with pytest.raises(tz.InputError, match=f"0.0.7.*this process.*{module.__version__}"):
                tz.backtest({"level": Level}, SERIES, executor=client.get_executor(), **options)
            client.run(pretend, module.__name__, module.__version__)
