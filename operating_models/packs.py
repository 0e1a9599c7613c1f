"""A Numba number type that holds the values of `WIDTH` replicates, as one vector.

Kernels write their equations as if for one replicate, and each operation becomes vector
instructions. Arithmetic and comparisons work between packs and with plain numbers. `where` takes
the place of `if`. Every place of a pack is rounded as a single number would be.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 32
Pack = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)


class _Vector(types.Type):  # type: ignore[misc]
    pass


_PACK, _MASK = _Vector("pack"), _Vector("mask")


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _PACK else _BITS)


def _operation(result: Any, build: Callable[..., Any]) -> Any:
    """A function of packs, whose instructions `build(builder, *vectors)` writes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds = signature.args[0].types
        values = cgutils.unpack_tuple(builder, arguments[0])
        vectors = [_vector(context, builder, *each) for each in zip(values, kinds, strict=True)]
        return build(builder, *vectors)

    @intrinsic
    def operation(_context: Any, *operands: Any) -> Any:
        return result(types.StarArgTuple.from_types(operands)), generate

    return operation


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _Vector):
        return value
    place, empty = ir.IntType(32), _DOUBLES(ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, kind, types.float64), place(0)
    )
    return builder.shuffle_vector(first, empty, ir.VectorType(place, WIDTH)(None))


def _fused(builder: Any, *vectors: Any) -> Any:
    signature = ir.FunctionType(_DOUBLES, [_DOUBLES] * 3)
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.fma.v{WIDTH}f64")
    return builder.call(function, vectors)


def _power_of_two(builder: Any, rounded: Any) -> Any:
    exponent = builder.add(builder.bitcast(rounded, _INTEGERS), _INTEGERS([1023] * WIDTH))
    return builder.bitcast(builder.shl(exponent, _INTEGERS([52] * WIDTH)), _DOUBLES)


def _count(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.ctpop(builder.bitcast(mask, ir.IntType(WIDTH))), ir.IntType(64))


filled = _operation(_PACK, lambda _, value: value)
where = _operation(_PACK, lambda builder, mask, a, b: builder.select(mask, a, b))
lesser = _operation(
    _PACK, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
)
greater = _operation(
    _PACK, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
)
count_true = _operation(types.int64, _count)
# a * b + c, rounded once.
multiply_add = _operation(_PACK, _fused)
# 2^k, from a number whose last bits are the integer k.
power_of_two = _operation(_PACK, _power_of_two)


def polynomial(coefficients: Sequence[float]) -> Any:
    """A function of a pack, by Horner's rule, written out in full. The highest power is first."""

    def build(builder: Any, x: Any) -> Any:
        terms = (_DOUBLES([each] * WIDTH) for each in coefficients)
        return functools.reduce(lambda total, term: _fused(builder, total, x, term), terms)

    return _operation(_PACK, build)


def _define(operators: tuple[Any, ...], result: Any, build: Callable[..., Any]) -> None:
    operation = _operation(result, build)

    def implementation(a: Any, b: Any) -> Any:
        if isinstance(a, _Vector) or isinstance(b, _Vector):
            return lambda a, b: operation(a, b)
        return None

    implementation.__annotations__ = {}
    for each in operators:
        overload(each, jit_options={"forceinline": True}, strict=False)(implementation)


_define((operator.add, operator.iadd), _PACK, ir.IRBuilder.fadd)
_define((operator.sub, operator.isub), _PACK, ir.IRBuilder.fsub)
_define((operator.mul, operator.imul), _PACK, ir.IRBuilder.fmul)
_define((operator.truediv,), _PACK, ir.IRBuilder.fdiv)
_define((operator.gt,), _MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define((operator.le,), _MASK, lambda builder, a, b: builder.fcmp_ordered("<=", a, b))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """An index that is one short of the array's dimensions means the start of that row."""
    places = cgutils.unpack_tuple(builder, index)
    places += [ir.IntType(64)(0)] * (kind.ndim - len(places))
    table = context.make_array(kind)(context, builder, array)
    first = cgutils.get_item_pointer(context, builder, kind, table, places)
    return builder.bitcast(first, _DOUBLES.as_pointer())


@intrinsic
def get(_context: Any, array: Any, *index: Any) -> Any:
    """`get(array, *index)` is the pack that starts there."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=8)

    return _PACK(array, types.StarArgTuple.from_types([types.int64] * len(index))), generate


@intrinsic
def put(_context: Any, value: Any, array: Any, *index: Any) -> Any:
    """`put(pack, array, *index)` stores a pack."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[0], _address(context, builder, array, *arguments[1:]), align=8)
        return context.get_dummy_value()

    places = types.StarArgTuple.from_types([types.int64] * len(index))
    return types.none(_PACK, array, places), generate
