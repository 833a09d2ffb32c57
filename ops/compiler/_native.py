"""Calls from compiled code to code that is already compiled.

Numba copies a callee into each caller and optimises it again. For large kernels that makes
every new graph slow to compile, so these calls go through a symbol or an address instead.
"""

import contextlib
import functools
import hashlib
import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba import types
from numba.core import boxing, cgutils  # noqa: F401 (boxing fills the registry)
from numba.core.pythonapi import NativeValue, _unboxers
from numba.extending import get_cython_function_address, intrinsic

_engines: list[Any] = []  # which own the machine code of the adapters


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


@functools.cache
def adapter(floats: tuple[bool, ...]) -> int:
    """Give the address of ``f(function, result, words)``, which spreads words into a native call.

    Numba passes every argument as 64-bit words. ``floats`` tells which of them are numbers.
    """
    word, module = ir.IntType(64), ir.Module()
    kinds = [ir.DoubleType() if is_float else word for is_float in floats]
    pointer, status = word.as_pointer(), ir.IntType(32)
    name = f"adapt_{len(_engines)}"
    function = ir.Function(module, ir.FunctionType(status, [word, word, pointer]), name)
    builder, (address, result, words) = ir.IRBuilder(function.append_basic_block()), function.args
    values = [builder.load(builder.gep(words, [word(i)])) for i in range(len(kinds))]
    for i in (i for i, is_float in enumerate(floats) if is_float):  # a number's word is its address
        values[i] = builder.load(builder.inttoptr(values[i], kinds[i].as_pointer()))
    callee = ir.FunctionType(status, [word, pointer, *kinds]).as_pointer()
    exception = builder.alloca(word)
    builder.ret(builder.call(builder.inttoptr(address, callee), [result, exception, *values]))
    target = llvmlite.binding.Target.from_triple(llvmlite.binding.get_process_triple())
    engine = llvmlite.binding.create_mcjit_compiler(
        llvmlite.binding.parse_assembly(str(module)), target.create_target_machine(opt=0, jit=True)
    )
    engine.finalize_object()
    _engines.append(engine)
    return engine.get_function_address(name)


@functools.cache
def special_address(name: str, arguments: int) -> int | None:
    """Give the address of a function of ``scipy.special`` on real numbers, if there is one."""
    from scipy.special import cython_special

    wanted = f'"double ({"double, " * arguments}int __pyx_skip_dispatch)"'
    for full, capsule in cython_special.__pyx_capi__.items():
        if re.fullmatch(rf"(__pyx_fuse_[\d_]+)?{name}", full) and wanted in repr(capsule):
            return get_cython_function_address(cython_special.__name__, full)
    return None


@intrinsic
def call_special(typing_context: Any, address: Any, x: Any, y: Any, z: Any) -> Any:
    """Call what ``special_address`` gave. It ignores the arguments that it does not take."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number, flag = ir.DoubleType(), ir.IntType(32)
        kind = ir.FunctionType(number, [number, number, number, flag]).as_pointer()
        return builder.call(builder.inttoptr(values[0], kind), [*values[1:], flag(0)])

    return types.float64(address, x, y, z), generate


def _words(context: Any, builder: Any, signature: Any, values: Any) -> Callable[[int], Any]:
    """Give pointers into the first argument, a table, counting from the second."""
    table = context.make_array(signature.args[0])(context, builder, values[0]).data
    return lambda i: builder.gep(table, [builder.add(values[1], values[1].type(i))])


@intrinsic
def call_adapter(typing_context: Any, table: Any, place: Any) -> Any:
    """Run the call that a table describes as (adapter, function, result, words...). Nonzero if it fails."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        at, word = _words(context, builder, signature, values), ir.IntType(64)
        kind = ir.FunctionType(ir.IntType(32), [word, word, word.as_pointer()]).as_pointer()
        callee = builder.inttoptr(builder.load(at(0)), kind)
        return builder.call(callee, [builder.load(at(1)), builder.load(at(2)), at(3)])

    return types.int32(table, place), generate


@intrinsic
def take_result(typing_context: Any, table: Any, place: Any, numbers: Any) -> Any:
    """Copy one result of a call, described as (address, is an array, position, size), and free it.

    A size of zero means that nobody reads it. Tells whether the result had the size expected.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        at, kind = _words(context, builder, signature, values), types.float64[::1]
        address, is_array, position, size = (builder.load(at(i)) for i in range(4))
        target = builder.gep(context.make_array(kind)(context, builder, values[2]).data, [position])
        fits = cgutils.alloca_once_value(builder, cgutils.true_bit)
        with builder.if_else(builder.trunc(is_array, ir.IntType(1))) as (array, number):
            with array:  # the fields that we read come before the shape, whatever its length
                pointer = builder.inttoptr(address, context.get_value_type(kind).as_pointer())
                result = context.make_array(kind)(context, builder, builder.load(pointer))
                same = builder.icmp_signed("==", result.nitems, size)
                builder.store(builder.or_(same, cgutils.is_null(builder, size)), fits)
                with builder.if_then(same):
                    cgutils.raw_memcpy(builder, target, result.data, size, 8)
                context.nrt.decref(builder, kind, builder.load(pointer))
            with number:
                builder.store(builder.load(builder.inttoptr(address, target.type)), target)
        return builder.load(fits)

    return types.boolean(table, place, numbers), generate


@contextlib.contextmanager
def quick_generators() -> Iterator[None]:
    """Compile kernels that take a NumPy generator from its C interface.

    Numba goes through ctypes, which adds ten microseconds to every call.
    """

    def unbox(kind: Any, bits: Any, c: Any) -> Any:
        builder, word = c.builder, c.context.get_value_type(types.uintp)
        capsule = c.pyapi.object_getattr_string(bits, "capsule")
        opener = ir.FunctionType(word.as_pointer(), [capsule.type, cgutils.voidptr_t])
        name = c.context.insert_const_string(builder.module, "BitGenerator")
        fields = builder.call(
            cgutils.get_or_insert_function(builder.module, opener, "PyCapsule_GetPointer"),
            [capsule, name],
        )
        c.pyapi.decref(capsule)
        native = cgutils.create_struct_proxy(kind)(c.context, builder)
        native.parent = bits
        for i, field in enumerate(
            ("state", *(f"fnptr_next_{x}" for x in ("uint64", "uint32", "double")))
        ):
            setattr(native, field, builder.load(builder.gep(fields, [word(i)])))
        native.state_address = native.state
        return NativeValue(native._getvalue())

    kind = types.NumPyRandomBitGeneratorType
    usual, _unboxers.functions[kind] = _unboxers.functions[kind], unbox
    try:
        yield
    finally:
        _unboxers.functions[kind] = usual
