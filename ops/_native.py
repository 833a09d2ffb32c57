"""Calls from compiled code to code that is already compiled.

Numba copies a callee into each caller and optimises it again. For large kernels that makes
every new graph slow to compile, so these calls go through a symbol or an address instead.
"""

from collections.abc import Callable
from typing import Any

import llvmlite.binding
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from termzoo.ops._jit import source_hash


def entry_point(dispatcher: Any, argument_types: tuple[Any, ...]) -> tuple[int, Any]:
    """Compile a Numba function, or load it from the cache; give its address and return type."""
    # A function of *args takes one tuple, which the native call spreads out again.
    folded = dispatcher.get_call_template(argument_types, {})[2]
    compiled = dispatcher.overloads[tuple(folded)]
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return address, compiled.signature.return_type


def _emit_call(
    context: Any, builder: Any, callee: Any, result_type: Any, argument_types: Any, arguments: Any
) -> Any:
    convention = context.call_conv
    status, result = convention.call_function(builder, callee, result_type, argument_types, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def by_symbol(dispatcher: Any, argument_types: tuple[Any, ...]) -> Callable[..., Any]:
    """Give a function for compiled code that calls a kernel with a tuple of arguments."""
    address, result_type = entry_point(dispatcher, argument_types)
    symbol = f"termzoo_{dispatcher.__name__}_{source_hash(dispatcher.__module__)}"
    llvmlite.binding.add_symbol(symbol, address)

    @intrinsic
    def call(typing_context: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            function_type = context.call_conv.get_function_type(result_type, argument_types)
            callee = cgutils.get_or_insert_function(builder.module, function_type, symbol)
            unpacked = cgutils.unpack_tuple(builder, values[0])
            return _emit_call(context, builder, callee, result_type, argument_types, unpacked)

        return result_type(arguments), generate

    return call


@intrinsic
def call_address(typing_context: Any, address: Any, first: Any, others: Any) -> Any:
    """Call ``f(first, *others)``, compiled for these types and returning a new float vector."""
    result_type = types.float64[::1]
    argument_types = (first, *others)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function_type = context.call_conv.get_function_type(result_type, argument_types)
        callee = builder.inttoptr(values[0], function_type.as_pointer())
        unpacked = [values[1], *cgutils.unpack_tuple(builder, values[2])]
        return _emit_call(context, builder, callee, result_type, argument_types, unpacked)

    return result_type(address, first, others), generate
