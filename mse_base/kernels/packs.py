"""A Numba number type that holds the values of `WIDTH` replicates, as one vector.

Kernels write their equations as if for one replicate, and each operation becomes vector
instructions. Arithmetic, comparisons, `min` and `max` work between packs and with plain numbers.
`where` takes the place of `if`. Every place of a pack is rounded as a single number would be.

This file and `pack_arrays.py` hold all of the LLVM code, and no science.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

WIDTH = 16
Pack = Any

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)


class _Vector(types.Type):  # type: ignore[misc]
    def can_convert_from(self, context: Any, other: Any) -> Any:
        """So that a sum of packs can start from 0.0."""
        return context.can_convert(other, types.float64) if self == PACK else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


PACK, _MASK = _Vector("pack"), _Vector("mask")


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, DOUBLES if kind == PACK else _BITS)


@lower_cast(types.Number, _Vector)
@lower_cast(types.Boolean, _Vector)
def _repeated(context: Any, builder: Any, kind: Any, _pack: Any, value: Any) -> Any:
    place, empty = ir.IntType(32), DOUBLES(ir.Undefined)
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(empty, number, place(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(place, WIDTH)(None))


def keep_small(builder: Any) -> None:
    """A pack is several vectors already, so to unroll its loops would only slow the compiler."""
    builder.function.attributes.add("optsize")


def _define(function: Any, operands: int, result: Any, build: Callable[..., Any]) -> Any:
    """Let `function` take packs, and plain numbers beside them. `build` writes its instructions."""

    def typer(*kinds: Any) -> Any:
        if operands == 1 or any(isinstance(kind, _Vector) for kind in kinds):
            return result(*(kind if kind == _MASK else PACK for kind in kinds))
        return None

    # Numba reads the typer's signature, which therefore cannot have a star.
    fixed = [lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c)]
    type_callable(function)(lambda _context: fixed[operands - 1])

    @lower_builtin(function, *[_Vector] * operands)
    def lower(_context: Any, builder: Any, _signature: Any, vectors: Any) -> Any:
        keep_small(builder)
        return build(builder, *vectors)

    return function


def _new(operands: int, result: Any, build: Callable[..., Any]) -> Any:
    def only_in_kernels(*_: Pack) -> Pack:
        raise TypeError("Packs exist only inside kernels.")

    return _define(only_in_kernels, operands, result, build)


def _compare(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(relation, a, b)


def _choose(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(relation, a, b), a, b)


def _fused(builder: Any, *vectors: Any) -> Any:
    signature = ir.FunctionType(DOUBLES, [DOUBLES] * 3)
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.fma.v{WIDTH}f64")
    return builder.call(function, vectors)


def _power_of_two(builder: Any, rounded: Any) -> Any:
    exponent = builder.add(builder.bitcast(rounded, _INTEGERS), _INTEGERS([1023] * WIDTH))
    return builder.bitcast(builder.shl(exponent, _INTEGERS([52] * WIDTH)), DOUBLES)


def _count(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.ctpop(builder.bitcast(mask, ir.IntType(WIDTH))), ir.IntType(64))


for _functions, _result, _build in [
    ((operator.add, operator.iadd), PACK, ir.IRBuilder.fadd),
    ((operator.sub, operator.isub), PACK, ir.IRBuilder.fsub),
    ((operator.mul, operator.imul), PACK, ir.IRBuilder.fmul),
    ((operator.truediv, operator.itruediv), PACK, ir.IRBuilder.fdiv),
    ((min,), PACK, _choose("<")),
    ((max,), PACK, _choose(">")),
    ((operator.lt,), _MASK, _compare("<")),
    ((operator.le,), _MASK, _compare("<=")),
    ((operator.gt,), _MASK, _compare(">")),
    ((operator.ge,), _MASK, _compare(">=")),
]:
    for _function in _functions:
        _define(_function, 2, _result, _build)

# A pack with one number in every place.
filled = _new(1, PACK, lambda _, value: value)
# where(test, a, b) is a in the replicates that pass the test, and b in the others.
where = _new(3, PACK, ir.IRBuilder.select)
count_true = _new(1, types.int64, _count)
# a * b + c, rounded once.
multiply_add = _new(3, PACK, _fused)
# 2^k, from a number whose last bits are the integer k.
power_of_two = _new(1, PACK, _power_of_two)


def polynomial(coefficients: Sequence[float]) -> Any:
    """A function of a pack, by Horner's rule, written out in full. The highest power is first."""

    def build(builder: Any, x: Any) -> Any:
        terms = (DOUBLES([each] * WIDTH) for each in coefficients)
        return functools.reduce(lambda total, term: _fused(builder, total, x, term), terms)

    return _new(1, PACK, build)
