"""What termzoo assumes of the inside of its libraries. After an upgrade, read these failures first.

The first test does not import termzoo, so that it still runs when that import is what broke.
"""

import ast
import importlib
import importlib.metadata
import inspect
import operator
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[3]
LIBRARIES = ("numba", "llvmlite", "pytensor")
IMPORTED = [
    (f"ops/compiler/{path.name}", node.module, alias.name, None)
    for path in sorted((ROOT / "ops" / "compiler").glob("*.py"))
    for node in ast.parse(path.read_bytes()).body
    if isinstance(node, ast.ImportFrom) and node.module.startswith(LIBRARIES)
    for alias in node.names
]
JIT, CACHE = "ops/compiler/_jit.py", "ops/compiler/_cache.py"
LIBRARY, LOOP = "ops/compiler/_library.py", "models/sampling/_chains.py"
CALLED = [  # with the parameters that we pass, or receive in an override
    (CACHE, "numba.core.caching", "FunctionCache._index_key", ["self", "sig", "codegen"]),
    (CACHE, "numba.core.caching", "FunctionCache.save_overload", ["self", "sig", "data"]),
    (CACHE, "numba.core.caching", "IndexDataCacheFile", ["cache_path", "filename_base"]),
    (LIBRARY, "numba.core.codegen", "JITCodeLibrary._optimize_final_module", ["self"]),
    (LIBRARY, "numba.core.codegen", "JITCodeLibrary._get_module_for_linking", ["self"]),
    (LIBRARY, "numba.core.codegen", "JITCodeLibrary.enable_object_caching", ["self"]),
    (JIT, "numba.core.compiler", "Compiler.compile_extra", ["self", "func"]),
    ("ops/compiler/_native.py", "llvmlite.binding", "add_symbol", ["name", "address"]),
    (
        "ops/compiler/_op.py",
        "pytensor.graph.op",
        "Op.pullback",
        ["inputs", "outputs", "cotangents"],
    ),
    (LIBRARY, "numba.core.codegen", "JITCodeLibrary.serialize_using_object_code", ["self"]),
    (LIBRARY, "numba.core.codegen", "JITCPUCodegen.unserialize_library", ["self", "serialized"]),
    (
        "models/sampling/_graph.py",
        "pymc.model.core",
        "Model._make_initial_point",
        ["overrides", "jitter_rvs"],
    ),
    (
        LOOP,
        "pymc.sampling.mcmc",
        "_iter_sample",
        ["draws", "step", "start", "trace", "tune", "rng"],
    ),
]


def blame(library, what, user):
    return f"{library} {importlib.metadata.version(library)} {what}, on which {user} relies."


@pytest.mark.parametrize(("user", "module", "name", "parameters"), IMPORTED + CALLED, ids=str)
def test_a_name_is_where_we_look_for_it(user, module, name, parameters):
    library = module.partition(".")[0]
    try:
        found = operator.attrgetter(name)(__import__(module, fromlist=[name]))
    except (ImportError, AttributeError):
        pytest.fail(blame(library, f"no longer has {module}.{name}", user))
    if parameters is not None:
        now = list(inspect.signature(found).parameters)
        assert set(parameters) <= set(now), blame(library, f"has changed {name} to {now}", user)


def test_numba_uses_our_cache_and_our_library():
    from termzoo.ops.compiler import _jit, kernel

    def twice(x):
        return 2.0 * x

    compiled = kernel(twice)
    assert isinstance(getattr(compiled, "_cache", None), _jit.KernelCache), blame(
        "numba", "no longer keeps a dispatcher's cache in _cache", JIT
    )
    compiled._cache.disable()
    assert compiled(2.0) == 4.0
    (result,) = compiled.overloads.values()
    assert isinstance(result.library, _jit.Library), blame(
        "numba", "no longer compiles into the pipeline's state.library", JIT
    )


def test_a_compiled_graph_can_be_called_directly():
    import pytensor
    import pytensor.tensor as pt

    from termzoo.ops.compiler._native import entry_point
    from termzoo.ops.compiler._op import numba_types
    from termzoo.ops.compiler._whole import compile_whole

    x, shift, user = pt.dvector(), pytensor.shared(np.ones(2)), "ops/compiler/_whole.py"
    assert hasattr(shift.container, "storage"), blame("pytensor", "has no container.storage", user)
    function = compile_whole([x, shift], [x + shift])
    assert function(np.ones(2), np.ones(2))[0].tolist() == [2.0, 2.0], blame(
        "pytensor", "has changed how a linked function takes its arguments", user
    )
    assert entry_point(function, numba_types([("n",), ("n",)]))[0], blame(
        "numba", "gives no address for a compiled function", "ops/compiler/_native.py"
    )


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_a_kernel_draws_what_numpy_would(bits):
    from termzoo.ops.linalg import normals

    ours, theirs = (np.random.Generator(bits(1)) for _ in range(2))
    assert [*normals(ours, 5), ours.random()] == [*theirs.normal(size=5), theirs.random()], blame(
        "numba", "holds a generator in another way", "ops/compiler/_native.py"
    )
