"""A vector of 64 signed bytes as a value in kernels, one lane for each shot.

`+` and `-` saturate. LLVM maps each operation to whatever the processor has, with the same result
on all of them. A set of lanes is a uint64, with bit i for lane i.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from qeckit.support.compilation import Array, instruction

LANES = 64
# The factors of `scaled` are in fixed point, and this one stands for 1.
WHOLE = 128

Vector = Any
_BYTES, _BITS = ir.VectorType(ir.IntType(8), LANES), ir.VectorType(ir.IntType(1), LANES)
_PAIRS = ir.VectorType(ir.IntType(16), LANES // 2)
_ZERO = ir.Constant(_BYTES, None)


class _VectorType(numba.types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="qeckit.Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _BYTES)


_VECTOR = _VectorType()


def vectors(count: int) -> Array:
    """This many zero vectors, each within one cache line."""
    memory = np.zeros((count + 1) * LANES, np.int8)
    start = -memory.ctypes.data % LANES
    return memory[start : start + count * LANES].reshape(count, LANES)


def _lowered(signature: Any, build: Callable[..., Any]) -> Any:
    """What numba asks of an intrinsic, from a function of the builder and the arguments."""
    return signature, lambda _, builder, __, arguments: build(builder, *arguments)


def _saturating(name: str) -> Callable[..., Any]:
    def build(builder: Any, first: Any, second: Any) -> Any:
        kind = ir.FunctionType(_BYTES, [_BYTES, _BYTES])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.sat.v64i8")
        return builder.call(function, [first, second])

    return build


def _signed_choice(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.icmp_signed(relation, a, b), a, b)


def _unsigned_choice(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.icmp_unsigned(relation, a, b), a, b)


def _define(operation: Any, build: Callable[..., Any]) -> None:
    """Give a Python operator its meaning for two vectors."""

    def result_type(first: Any, second: Any) -> Any:
        return _VECTOR if first == second == _VECTOR else None

    type_callable(operation)(lambda _: result_type)
    lower_builtin(operation, _VectorType, _VectorType)(_lowered(None, build)[1])


_define(operator.add, _saturating("sadd"))
_define(operator.sub, _saturating("ssub"))
_define(operator.and_, lambda builder, first, second: builder.and_(first, second))
_define(operator.xor, lambda builder, first, second: builder.xor(first, second))

_OF_TWO = _VECTOR(_VECTOR, _VECTOR)


@instruction
def minimum(_: Any, first: Any, second: Any) -> Any:
    """The lower value in each lane."""
    return _lowered(_OF_TWO, _signed_choice("<"))


@instruction
def maximum(_: Any, first: Any, second: Any) -> Any:
    """The higher value in each lane."""
    return _lowered(_OF_TWO, _signed_choice(">"))


@instruction
def magnitude(_: Any, vector: Any) -> Any:
    """Absolute values as unsigned bytes, since 128 does not fit in a signed one."""

    def build(builder: Any, vector: Any) -> Any:
        return builder.select(builder.icmp_signed("<", vector, _ZERO), builder.neg(vector), vector)

    return _lowered(_VECTOR(_VECTOR), build)


@instruction
def weaker(_: Any, first: Any, second: Any) -> Any:
    """The smaller magnitude in each lane."""
    return _lowered(_OF_TWO, _unsigned_choice("<"))


@instruction
def stronger(_: Any, first: Any, second: Any) -> Any:
    """The larger magnitude in each lane."""
    return _lowered(_OF_TWO, _unsigned_choice(">"))


@instruction
def scaled(_: Any, vector: Any, factors: Any) -> Any:
    """vector × factors / WHOLE, rounded half up. No factor may be −WHOLE."""

    def pairs(value: int) -> Any:
        return ir.Constant(_PAIRS, [value] * _PAIRS.count)

    def build(builder: Any, *operands: Any) -> Any:
        # The even and the odd lanes are widened where they stand, which needs no shuffles.
        high = [builder.bitcast(operand, _PAIRS) for operand in operands]
        low = [builder.shl(operand, pairs(8)) for operand in high]
        results = []
        for half in (low, high):
            product = builder.mul(*(builder.ashr(operand, pairs(8)) for operand in half))
            rounded = builder.add(product, pairs(WHOLE // 2))
            results.append(builder.lshr(rounded, pairs(WHOLE.bit_length() - 1)))
        joined = builder.or_(
            builder.and_(results[0], pairs(255)), builder.shl(results[1], pairs(8))
        )
        return builder.bitcast(joined, _BYTES)

    return _lowered(_OF_TWO, build)


@instruction
def broadcast(_: Any, value: Any) -> Any:
    """One value in every lane."""

    def build(builder: Any, value: Any) -> Any:
        first = builder.insert_element(_ZERO, value, ir.IntType(32)(0))
        return builder.shuffle_vector(
            first, _ZERO, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        )

    return _lowered(_VECTOR(numba.int8), build)


@instruction
def filled(_: Any, lanes: Any) -> Any:
    """All bits set in these lanes, which is −1, and 0 in the others."""
    return _lowered(
        _VECTOR(numba.uint64),
        lambda builder, lanes: builder.sext(builder.bitcast(lanes, _BITS), _BYTES),
    )


@instruction
def negative_lanes(_: Any, vector: Any) -> Any:
    """The set of the lanes that are below zero."""

    def build(builder: Any, vector: Any) -> Any:
        return builder.bitcast(builder.icmp_signed("<", vector, _ZERO), ir.IntType(LANES))

    return _lowered(numba.uint64(_VECTOR), build)


@instruction
def where_negative(_: Any, vector: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where the vector is below zero."""

    def build(builder: Any, vector: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.icmp_signed("<", vector, _ZERO), then, otherwise)

    return _lowered(_VECTOR(_VECTOR, _VECTOR, _VECTOR), build)


@instruction
def where_set(_: Any, mask: Any, then: Any, otherwise: Any) -> Any:
    """The bits of `then` where the mask has a 1."""

    def build(builder: Any, mask: Any, then: Any, otherwise: Any) -> Any:
        return builder.xor(otherwise, builder.and_(mask, builder.xor(then, otherwise)))

    return _lowered(_VECTOR(_VECTOR, _VECTOR, _VECTOR), build)


@instruction
def where_equal(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where two vectors agree."""

    def build(builder: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.icmp_signed("==", first, second), then, otherwise)

    return _lowered(_VECTOR(_VECTOR, _VECTOR, _VECTOR, _VECTOR), build)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _BYTES.as_pointer()), [arguments[1]])


@instruction
def load(_: Any, array: Any, row: Any) -> Any:
    """One row of an array from `vectors`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return _VECTOR(array, numba.int64), generate


@instruction
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """Write one row of an array from `vectors`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)

    return numba.void(array, numba.int64, _VECTOR), generate
