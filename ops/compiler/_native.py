"""Calls from compiled code to code that is already compiled.

Numba copies a callee into each caller and optimises it again. For large kernels that makes
every new graph slow to compile, so these calls go through a symbol or an address instead.
"""

import hashlib
import inspect
from collections.abc import Callable
from typing import Any

import llvmlite.binding
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def entry_point(dispatcher: Any, argument_types: tuple[Any, ...]) -> tuple[int, Any]:
    """Compile a Numba function, or load it from the cache; give its address and return type."""
    if dispatcher.py_func.__code__.co_flags & inspect.CO_VARARGS:
        # A function of *args takes one tuple, which a native call spreads out again.
        argument_types = (types.BaseTuple.from_types(argument_types),)
    dispatcher.compile(argument_types)
    compiled = dispatcher.overloads[argument_types]
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return address, compiled.signature.return_type


def _emit_call(
    context: Any, builder: Any, callee: Any, result_type: Any, argument_types: Any, arguments: Any
) -> Any:
    convention = context.call_conv
    status, result = convention.call_function(
        builder, callee, result_type, argument_types, arguments
    )
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def by_symbol(dispatcher: Any, argument_types: tuple[Any, ...]) -> tuple[Callable[..., Any], str]:
    """Give a function for compiled code that calls a kernel with a tuple of arguments.

    Also gives the symbol, which names the kernel and its types. It is bound anew in each process,
    so a cached caller always runs the kernel as it is today.
    """
    address, result_type = entry_point(dispatcher, argument_types)
    interface = f"{dispatcher.__module__} {argument_types} {result_type}".encode()
    symbol = f"termzoo_{dispatcher.__name__}_{hashlib.sha256(interface).hexdigest()[:16]}"
    llvmlite.binding.add_symbol(symbol, address)

    @intrinsic
    def call(typing_context: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            function_type = context.call_conv.get_function_type(result_type, argument_types)
            callee = cgutils.get_or_insert_function(builder.module, function_type, symbol)
            unpacked = cgutils.unpack_tuple(builder, values[0])
            return _emit_call(context, builder, callee, result_type, argument_types, unpacked)

        return result_type(arguments), generate

    return call, symbol


@intrinsic
def call_each(typing_context: Any, addresses: Any, first: Any, others: Any) -> Any:
    """Give the tuple of ``f(first, *others[i])`` for the function f at each address.

    Each f must have been compiled for these types, and must return a new float vector.
    """
    vector = types.float64[::1]
    result_type = types.UniTuple(vector, len(addresses))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        results = []
        for i, other_types in enumerate(others):
            argument_types = (first, *other_types)
            function_type = context.call_conv.get_function_type(vector, argument_types)
            address, rest = builder.extract_value(values[0], i), builder.extract_value(values[2], i)
            callee = builder.inttoptr(address, function_type.as_pointer())
            unpacked = [values[1], *cgutils.unpack_tuple(builder, rest, len(other_types))]
            results.append(_emit_call(context, builder, callee, vector, argument_types, unpacked))
        return context.make_tuple(builder, result_type, results)

    return result_type(addresses, first, others), generate
