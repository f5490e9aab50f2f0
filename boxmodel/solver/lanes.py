"""SIMD values for numba: one lane per scenario.

An array of lanes has the dtype ``[("lane", float64, (width,))]``. The width is then part of its type, so
one kernel compiles to scalar code for a single run and to vector instructions for a batch, with no reliance
on the optimiser. Every lane sees the same IEEE operations, so a result does not depend on the batch.

``ROUGH`` lanes are of single precision, and twice as many run in the same time. They only steer reductions.
"""

import hashlib
import operator
import platform
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

ROUGH = 16
_CACHE_LINE = 64
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_X86 = platform.machine().lower() in ("x86_64", "amd64")
_FLUSH_TO_ZERO = 0x8040  # bits of x86's MXCSR


def kernel(function: Callable[..., Any]) -> Any:
    """The decorator of a compiled function that Python calls."""
    try:
        compiled = njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # nowhere to keep the cache, so each run compiles
        return njit(function, **_OPTIONS)
    # Numba watches only the kernel's file, though the functions and constants of others are compiled into it.
    constants = {name: x for name, x in function.__globals__.items() if isinstance(x, int | float)}
    index = compiled._cache._cache_file
    index._source_stamp = (index._source_stamp, _compiled_sources(), constants)
    return compiled


@cache
def _compiled_sources() -> str:
    """A hash of the solver's files that hold compiled functions. A kernel may call no others."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    compiled = [text for text in sources if re.search(rb"(?m)^@(kernel|inner|intrinsic)", text)]
    return hashlib.sha256(b"".join(compiled)).hexdigest()


def inner(function: Callable[..., Any]) -> Any:
    """That of one that only kernels call, and that makes no array. It compiles in half the time."""
    return njit(function, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)


def _dtype(width: int) -> np.dtype:
    return np.dtype([("lane", np.float32 if width == ROUGH else np.float64, (width,))])


def zeros(shape: int | tuple[int, ...], width: int) -> np.ndarray:
    """Lanes that start on a cache line. ``array["lane"]`` is a plain view with the lanes as its last axis."""
    dtype = _dtype(width)
    size = int(np.prod(shape)) * dtype.itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def view(values: np.ndarray) -> np.ndarray:
    """A plain array, whose last axis runs over scenarios, as lanes."""
    dtype = _dtype(values.shape[-1])
    return np.ascontiguousarray(values, dtype["lane"].base).view(dtype)[..., 0]


class Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Vector{width}")


def _machine_type(vector: Vector) -> ir.Type:
    number = ir.FloatType() if vector.width == ROUGH else ir.DoubleType()
    return number if vector.width == 1 else ir.VectorType(number, vector.width)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, _machine_type(vector))


def _element(array: Any) -> Vector:
    return Vector(array.dtype.typeof("lane").shape[0])


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, args[0]).data
    offset = context.cast(builder, args[1], index, types.intp)
    return builder.gep(data, [offset])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """``array[index]`` of a contiguous array, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _machine_type(_element(array)).as_pointer()
        return builder.load(builder.bitcast(_address(context, builder, signature, args), pointer), align=4)

    return _element(array)(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.bitcast(_address(context, builder, signature, args), args[2].type.as_pointer())
        builder.store(args[2], pointer, align=4)

    return types.void(array, index, _element(array)), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for ``array[index]`` to be brought into the cache. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # to read, keep, as data

    return types.void(array, index), generate


@intrinsic
def splat(_: Any, like: Any, number: Any) -> Any:
    """``number`` in every lane, as wide as the array ``like``."""
    vector = _element(like)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if vector.width == 1:
            return args[1]
        number = builder.fptrunc(args[1], ir.FloatType()) if vector.width == ROUGH else args[1]
        blank = ir.Constant(_machine_type(vector), ir.Undefined)
        first = ir.Constant(ir.VectorType(cgutils.int32_t, vector.width), None)
        return builder.shuffle_vector(builder.insert_element(blank, number, cgutils.int32_t(0)), blank, first)

    return vector(like, types.float64), generate


@intrinsic
def flush_to_zero(_: Any, like: Any, on: Any) -> Any:
    """For rough lanes, where what has decayed soon falls below 1e-38, and x86 would be slow with it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if _X86 and _element(like).width == ROUGH:
            flags = cgutils.alloca_once(builder, cgutils.int32_t)
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
            read, write = (
                cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}mxcsr")
                for name in ("st", "ld")
            )
            builder.call(read, [builder.bitcast(flags, cgutils.voidptr_t)])
            off = builder.and_(builder.load(flags), cgutils.int32_t(~_FLUSH_TO_ZERO))
            builder.store(
                builder.select(args[1], builder.or_(off, cgutils.int32_t(_FLUSH_TO_ZERO)), off), flags
            )
            builder.call(write, [builder.bitcast(flags, cgutils.voidptr_t)])

    return types.void(like, types.boolean), generate


def _llvm_call(name: str) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        width, kind = signature.return_type.width, args[0].type
        symbol = f"llvm.{name}.{f'v{width}' if width > 1 else ''}f{32 if width == ROUGH else 64}"
        function = ir.FunctionType(kind, [kind] * len(args))
        return builder.call(cgutils.get_or_insert_function(builder.module, function, symbol), args)

    return generate


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, fused where the processor can."""
    return a(a, b, c), _llvm_call("fmuladd")


@intrinsic
def magnitude(_: Any, a: Any) -> Any:
    return a(a), _llvm_call("fabs")


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """The larger in each lane; ``b`` if either is NaN."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return a(a, b), generate


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def _typing(context: Any) -> Any:
        return lambda a, b: a if isinstance(a, Vector) and a == b else None

    @lower_builtin(function, Vector, Vector)
    def _lowering(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
