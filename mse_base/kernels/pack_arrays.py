"""Arrays of packs, and their exchange with the tables of a block.

An array of packs is indexed like any other, and each element is a pack. A table has replicates on
its last axis, or one place there that stands for them all.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mse_base.arrays import Floats, Ints
from mse_base.kernels.compiled import inline
from mse_base.kernels.packs import DOUBLES, PACK, WIDTH, Pack, keep_small

Packs = Any
_CACHE_LINE = 64


def room_for(*shape: int) -> Floats:
    """For a kernel to use `as_packs` of that shape. It starts on a cache line."""
    size = WIDTH * math.prod(shape)
    room = np.ones(size + _CACHE_LINE // 8)
    first = -room.__array_interface__["data"][0] % _CACHE_LINE // 8
    return room[first : first + size].reshape(*shape, WIDTH)


@inline
def read(table: Floats, row: int, start: int) -> Pack:
    """The pack of a table's row from replicate `start`. Past the end, the last one repeats."""
    replicates = table.shape[1]
    if replicates == 1:
        return table[row, 0]
    if start + WIDTH <= replicates:
        return _load(table, row, start)
    return _load_first(table, row, start, replicates - start, table[row, replicates - 1])


@inline
def write(value: Pack, table: Floats, row: int, start: int) -> None:
    """Put a pack into a table's row, as far as its replicates go."""
    if start + WIDTH <= table.shape[1]:
        _store(value, table, row, start)
    else:
        _store_first(value, table, row, start, table.shape[1] - start)


@inline
def read_rows(table: Floats, start: int, into: Packs) -> None:
    for row in range(len(into)):
        into[row] = read(table, row, start)


@inline
def pick_rows(table: Floats, columns: Ints, start: int, into: Packs) -> None:
    """As `read_rows` of `table[:, columns]`."""
    if len(columns) == 1:
        for row in range(len(into)):
            into[row] = table[row, columns[0]]
        return
    places = _places(into)
    for i in range(WIDTH):
        # Without a sign, the index needs no test for counting from the end.
        column = np.uint64(columns[min(start + i, len(columns) - 1)])
        for row in range(len(into)):
            places[row * WIDTH + i] = table[row, column]


class _Packs(types.Type):  # type: ignore[misc]
    """An address and a shape, and no more: Numba's own arrays take far longer to compile.

    An index cannot count from the end, and a slice needs its end.
    """

    def __init__(self, dimensions: int) -> None:
        self.dimensions = dimensions
        super().__init__(f"packs{dimensions}d")


@register_model(_Packs)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        lengths = [(f"length_{axis}", types.intp) for axis in range(kind.dimensions)]
        super().__init__(manager, kind, [("first", types.CPointer(PACK)), *lengths])


def _joined(builder: Any, first: Any, lengths: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, [first, *lengths])


def _within(builder: Any, packs: Any, indices: Any) -> tuple[Any, list[Any]]:
    """The address that the first few `indices` lead to, and the lengths of the other axes."""
    keep_small(builder)
    first, *lengths = cgutils.unpack_tuple(builder, packs)
    offset = indices[0]
    for axis in range(1, len(lengths)):
        offset = builder.mul(offset, lengths[axis])
        offset = builder.add(offset, indices[axis]) if axis < len(indices) else offset
    return builder.gep(first, [offset], inbounds=True), lengths[len(indices) :]


def _indices(builder: Any, kind: Any, index: Any) -> Any:
    return cgutils.unpack_tuple(builder, index) if isinstance(kind, types.BaseTuple) else [index]


def _whole(index: Any) -> Any:
    several = isinstance(index, types.BaseTuple)
    return types.UniTuple(types.intp, len(index)) if several else types.intp


@type_callable(len)
def _type_of_length(_context: Any) -> Any:
    return lambda packs: types.intp if isinstance(packs, _Packs) else None


@type_callable(operator.getitem)
def _type_of_item(_context: Any) -> Any:
    def typer(packs: Any, index: Any) -> Any:
        if not isinstance(packs, _Packs):
            return None
        if index == types.slice2_type:
            return packs
        left = packs.dimensions - getattr(index, "count", 1)
        return (_Packs(left) if left else PACK)(packs, _whole(index))

    return typer


@type_callable(operator.setitem)
def _type_of_setting(_context: Any) -> Any:
    return lambda packs, index, value: (
        types.none(packs, _whole(index), PACK) if isinstance(packs, _Packs) else None
    )


@lower_builtin(len, _Packs)
def _length(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@lower_builtin(operator.getitem, _Packs, types.Any)
def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (packs, index), kind = arguments, signature.args[1]
    if kind == types.slice2_type:
        ends = context.make_helper(builder, kind, index)
        first, lengths = _within(builder, packs, [ends.start])
        return _joined(builder, first, [builder.sub(ends.stop, ends.start), *lengths])
    first, lengths = _within(builder, packs, _indices(builder, kind, index))
    return _joined(builder, first, lengths) if lengths else builder.load(first, align=8)


@lower_builtin(operator.setitem, _Packs, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    packs, index, value = arguments
    place, _ = _within(builder, packs, _indices(builder, signature.args[1], index))
    builder.store(value, place, align=8)
    return context.get_dummy_value()


@intrinsic
def as_packs(_context: Any, room: Any) -> Any:
    """What `room_for` gave, as an array of packs."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        keep_small(builder)
        array = context.make_array(room)(context, builder, arguments[0])
        first = builder.bitcast(array.data, DOUBLES.as_pointer())
        return _joined(builder, first, cgutils.unpack_tuple(builder, array.shape)[:-1])

    return _Packs(room.ndim - 1)(room), generate


@intrinsic
def _places(_context: Any, packs: Any) -> Any:
    """The plain numbers of an array of packs, one after another."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(builder.extract_value(arguments[0], 0), ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(packs), generate


def _address(context: Any, builder: Any, kind: Any, table: Any, row: Any, start: Any) -> Any:
    array = context.make_array(kind)(context, builder, table)
    first = cgutils.get_item_pointer(context, builder, kind, array, [row, start])
    return builder.bitcast(first, DOUBLES.as_pointer())


@intrinsic
def _load(_context: Any, table: Any, row: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, table, *arguments), align=8)

    return PACK(table, types.int64, types.int64), generate


@intrinsic
def _store(_context: Any, value: Any, table: Any, row: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[0], _address(context, builder, table, *arguments[1:]), align=8)
        return context.get_dummy_value()

    return types.none(PACK, table, types.int64, types.int64), generate


@intrinsic
def _load_first(_context: Any, table: Any, row: Any, start: Any, count: Any, rest: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        spare = cgutils.alloca_once_value(builder, arguments[4])
        source = _address(context, builder, table, *arguments[:3])
        cgutils.raw_memcpy(builder, spare, source, arguments[3], 8)
        return builder.load(spare)

    return PACK(table, types.int64, types.int64, types.int64, PACK), generate


@intrinsic
def _store_first(_context: Any, value: Any, table: Any, row: Any, start: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        spare = cgutils.alloca_once_value(builder, arguments[0])
        target = _address(context, builder, table, *arguments[1:4])
        cgutils.raw_memcpy(builder, target, spare, arguments[4], 8)
        return context.get_dummy_value()

    return types.none(PACK, table, types.int64, types.int64, types.int64), generate
