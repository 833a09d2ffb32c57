"""Compiled code is reused by later processes, but never once its source has changed."""

import os
import subprocess
import sys

MODULE = """
from termzoo.ops.compiler._jit import kernel
from termzoo.ops.compiler._op import KernelOp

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


def test_an_upgraded_kernel_takes_effect_in_a_cached_graph(tmp_path):
    def run():
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", SCRIPT]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (tmp_path / "shift.py").write_text(MODULE.format(1))
    assert run() == ["2.0", "True"]
    assert run() == ["2.0", "False"]
    (tmp_path / "shift.py").write_text(MODULE.format(2))
    assert run() == ["3.0", "True"]
