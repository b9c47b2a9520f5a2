"""Scalars and vectors of four floats, for loops too short for the compiler to vectorise well.

In a kernel a vector is one register, on any processor that LLVM knows. It takes ``+``, ``-``, ``*``
and ``abs``, with another vector or a float. The Python bodies below say what the compiled forms do,
and they run when ``NUMBA_DISABLE_JIT`` is set. As elsewhere in a kernel, no index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending, types
from numba.core import cgutils

from algorithms.arrays import FloatArray
from algorithms.jit import kernel

LANES = 4

Vector = FloatArray


def load(array: FloatArray, index: tuple[Any, ...]) -> Vector:
    """Return the four entries that start at ``index``, along the last axis of a C array."""
    return array[index[:-1]][index[-1] :][:LANES].copy()  # type: ignore[no-any-return]


def store(array: FloatArray, index: tuple[Any, ...], vector: Vector) -> None:
    """Write the four entries that start at ``index``."""
    array[index[:-1]][index[-1] :][:LANES] = vector


def pack(a: float, b: float, c: float, d: float) -> Vector:
    """Return the vector of four floats."""
    return np.array([a, b, c, d])


def lane(vector: Vector, index: int) -> float:
    """Return one entry."""
    return float(vector[index])


def larger(a: Any, b: Any) -> Any:
    """Return a where a > b and else b, for floats or vectors. Unlike `max`, it ignores NaN."""
    return np.where(a > b, a, b)[()]


@kernel
def padded(length: int) -> int:
    """Round ``length`` up to whole vectors."""
    return (length + LANES - 1) // LANES * LANES


class _VectorType(types.Type):  # type: ignore[misc]
    """numba's type for a vector."""


_TYPE, _IR = _VectorType("float64x4"), ir.VectorType(ir.DoubleType(), LANES)
_OPERANDS = [(_VectorType, _VectorType), (_VectorType, types.Float), (types.Float, _VectorType)]
_Emitter = Callable[..., Any]
extending.register_model(_VectorType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _IR)
)


def _define(function: Any, typer: Callable[..., Any], emit: _Emitter, *accepted: Any) -> None:
    """Teach numba the result type of ``function``, and its code for the ``accepted`` arguments."""
    extending.type_callable(function)(lambda _: typer)
    for arguments in accepted:
        extending.lower_builtin(function, *arguments)(emit)


def _packed(builder: Any, values: Any) -> Any:
    vector = ir.Constant(_IR, None)
    for index, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(index))
    return vector


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_types = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    index = zip(cgutils.unpack_tuple(builder, arguments[1]), index_types, strict=True)
    offsets = [context.cast(builder, value, kind, types.intp) for value, kind in index]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, offsets)
    return builder.bitcast(pointer, _IR.as_pointer())


def _is_addressable(array: Any, index: Any) -> bool:
    return bool((array.dtype, array.layout, array.ndim) == (types.float64, "C", len(index)))


def _emit_load(context: Any, builder: Any, *call: Any) -> Any:
    return builder.load(_address(context, builder, *call), align=8, typ=_IR)


def _emit_store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
    return context.get_dummy_value()


def _emit_abs(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
    name, kind = f"llvm.fabs.v{LANES}f64", ir.FunctionType(_IR, [_IR])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _binary(instruction: _Emitter) -> _Emitter:
    """Return the emitter of an operation on two values, which widens a float beside a vector."""

    def emit(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if _TYPE in signature.args:
            arguments = [a if a.type == _IR else _packed(builder, [a] * LANES) for a in arguments]
        return instruction(builder, *arguments)

    return emit


def _mixed(a: Any, b: Any) -> Any:
    return _TYPE if _TYPE in (a, b) and {a, b} <= {_TYPE, types.float64} else None


for _operator, _name in (operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul"):
    _define(_operator, _mixed, _binary(getattr(ir.IRBuilder, _name)), *_OPERANDS)
_define(abs, lambda a: _TYPE if a == _TYPE else None, _emit_abs, [_VectorType])
_define(
    larger,
    lambda a, b: a if a == b == types.float64 else _mixed(a, b),
    _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)),
    [types.Float, types.Float],
    *_OPERANDS,
)
_define(
    load,
    lambda array, index: _TYPE if _is_addressable(array, index) else None,
    _emit_load,
    [types.Array, types.BaseTuple],
)
_define(
    store,
    lambda array, index, vector: types.none if _is_addressable(array, index) else None,
    _emit_store,
    [types.Array, types.BaseTuple, _VectorType],
)
_define(
    pack,
    lambda a, b, c, d: _TYPE if {a, b, c, d} == {types.float64} else None,
    lambda _, builder, __, arguments: _packed(builder, arguments),
    [types.Float] * LANES,
)
_define(
    lane,
    lambda vector, index: types.float64,
    lambda _, builder, __, arguments: builder.extract_element(*arguments),
    [_VectorType, types.Integer],
)


_Real = TypeVar("_Real", float, Vector)


@kernel
def squared(a: complex) -> float:
    """Return |a|²."""
    return a.real * a.real + a.imag * a.imag


@kernel
def summed(vector: Vector) -> float:
    """Return the sum of the four entries."""
    return lane(vector, 0) + lane(vector, 1) + lane(vector, 2) + lane(vector, 3)


@kernel
def log_add(a: _Real, b: _Real) -> _Real:
    """Return log(eᵃ + eᵇ) to within 6e-4, for floats or vectors.

    The correction to max(a, b) is a least-squares polynomial, so loops that call this vectorise.
    """
    t = larger(1.0 - 0.1 * abs(a - b), 0.0)
    t = t * t
    t = t * t
    total: _Real = larger(a, b) + t * (0.07839 + t * (0.4239 + t * (0.45273 - t * 0.26241)))
    return total
