"""Compiled code is reused by later processes, but never once its source has changed."""

import inspect
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from numba.extending import is_jitted

import termzoo as tz
from termzoo.ops.compiler._cache import _Entries
from termzoo.ops.compiler._sources import sources

MODULE = """
from termzoo.ops.compiler import KernelOp, kernel

@kernel
def forward(x):
    return x + {}

class Shift(KernelOp):
    signature = "()->()"
    forward = forward
"""
SCRIPT = """
import pytensor, pytensor.tensor as pt, shift
from numba.core import event
x = pt.dscalar()
with event.install_recorder("numba:compile") as compiled:
    print(pytensor.function([x], shift.Shift()(x), mode="NUMBA")(1.0), bool(compiled.buffer))
"""


def run(script, folder):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


def test_an_upgraded_kernel_takes_effect_in_a_cached_graph(tmp_path):
    (tmp_path / "shift.py").write_text(MODULE.format(1))
    assert run(SCRIPT, tmp_path) == ["2.0", "True"]
    assert run(SCRIPT, tmp_path) == ["2.0", "False"]
    (tmp_path / "shift.py").write_text(MODULE.format(2))
    assert run(SCRIPT, tmp_path) == ["3.0", "True"]


def test_a_caller_follows_a_kernel_that_it_reaches_through_a_group(tmp_path):
    head = "from termzoo.ops.compiler import kernel\n"
    callee = head + "@kernel\ndef shift(x): return x + {}"
    files = {
        "__init__.py": "",
        "group/__init__.py": "from zoo.group._callee import shift\nfrom ._other import unused",
        "group/_callee.py": callee.format(1),
        "group/_other.py": "unused = 1",
        "caller.py": head + "from zoo.group import shift\n@kernel\ndef call(x): return shift(x)",
    }
    (tmp_path / "zoo" / "group").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / "zoo" / name).write_text(text)
    script = "from zoo.caller import call; print(call(1.0), bool(call.stats.cache_hits))"
    assert run(script, tmp_path) == ["2.0", "False"]
    (tmp_path / "zoo/group/_other.py").write_text("unused = 2")
    assert run(script, tmp_path) == ["2.0", "True"]
    (tmp_path / "zoo/group/_callee.py").write_text(callee.format(2))
    assert run(script, tmp_path) == ["3.0", "False"]


def callees(dispatcher):
    """Give the kernels and intrinsics that a kernel names, bare or through a module."""
    function = dispatcher.py_func
    named = [function.__globals__.get(name) for name in function.__code__.co_names]
    modules = [x for x in named if inspect.ismodule(x) and x.__name__.startswith("termzoo")]
    named += [getattr(m, name, None) for m in modules for name in function.__code__.co_names]
    return [
        x for x in named if is_jitted(x) or (type(x).__module__.startswith("numba") and callable(x))
    ]


def test_the_key_of_every_kernel_covers_every_kernel_that_it_calls():
    tz.backtest  # noqa: B018 (imports every folder)
    modules = [m for name, m in sys.modules.items() if name.startswith("termzoo.")]
    kernels = {x for m in modules for x in vars(m).values() if is_jitted(x)}
    calls = {(k.__module__, callee.__module__) for k in kernels for callee in callees(k)}
    assert sum(a.split(".")[:3] != b.split(".")[:3] for a, b in calls) > 20
    for caller, callee in calls:
        assert {callee, *sources(callee)} <= set(sources(caller)), (caller, callee)


def test_a_cached_caller_carries_the_large_kernel_that_it_calls(tmp_path):
    """The callee has no loop, because the size of a loop's code depends on the processor."""
    head = "import math\nfrom termzoo.ops.compiler import kernel\n"
    body = "    x = math.sin(x) * x\n" * 400
    (tmp_path / "large.py").write_text(f"{head}@kernel\ndef fade(x):\n{body}    return x")
    (tmp_path / "caller.py").write_text(
        f"{head}from large import fade\n@kernel\ndef call(x): return 0.25 + fade(x)"
    )
    script = """
import caller
print(caller.call(0.5), len(caller.call.stats.cache_hits))
print(len(caller.call.overloads.popitem()[1].library.parts), len(caller.fade._callee.overloads))
"""
    assert run(script, tmp_path) == ["0.25", "0", "1", "1"]
    assert run(script, tmp_path) == ["0.25", "1", "1", "0"]


def test_a_damaged_cache_costs_only_a_compilation(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTENSOR_FLAGS", f"base_compiledir={tmp_path / 'graphs'}")
    (tmp_path / "shift.py").write_text(MODULE.format(1))
    assert run(SCRIPT, tmp_path) == ["2.0", "True"]
    files = [*tmp_path.glob("__pycache__/*.tzc"), *tmp_path.glob("graphs/numba/*")]
    assert len({path.parent for path in files}) == 2
    for i, path in enumerate(files):
        content, middle = path.read_bytes(), path.stat().st_size // 2
        path.write_bytes(content[:middle] + (bytes(64) + content[middle + 64 :] if i % 2 else b""))
    assert run(SCRIPT, tmp_path) == ["2.0", "True"]
    assert run(SCRIPT, tmp_path) == ["2.0", "False"]


def test_a_disk_that_fills_cannot_bring_back_an_old_kernel(tmp_path):
    # An index fits in this many bytes, and machine code does not.
    full = "import resource, shift; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))\n"
    script = "import shift; print(shift.forward(1.0))"
    (tmp_path / "shift.py").write_text(MODULE.format(1))
    assert run(script, tmp_path) == ["2.0"]
    (tmp_path / "shift.py").write_text(MODULE.format(20))
    assert run(full + script, tmp_path) == ["21.0"]
    assert run(script, tmp_path) == ["21.0"]


def test_two_processes_that_save_at_once_keep_both_entries(tmp_path):
    first, second = (_Entries(tmp_path, "kernel", 0) for _ in range(2))
    keys = [(kind, "processor", "source") for kind in ("float", "int")]
    with ThreadPoolExecutor(2) as pool:
        list(
            pool.map(lambda to, key: [to.save(key, key) for _ in range(50)], (first, second), keys)
        )
    assert [first.load(key) for key in keys] == keys
    assert first.load(("float", "processor", "other source")) is None
