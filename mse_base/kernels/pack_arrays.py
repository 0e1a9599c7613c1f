"""Arrays of packs, and their exchange with the tables of a block.

An array of packs is indexed like any other, and each element is a pack. A table has replicates on
its last axis, or one place there that stands for them all.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mse_base.arrays import Floats, Ints
from mse_base.kernels.compiled import inline, subroutine
from mse_base.kernels.packs import DOUBLES, PACK, WIDTH, Pack

Packs = Any


@subroutine
def packs(shape: tuple[int, ...]) -> Packs:
    """An array of that shape, of ones, starting on a cache line."""
    size = WIDTH
    for length in shape:
        size *= length
    return _laid_over(np.ones(size + 8), shape)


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


def _kind(dimensions: int) -> Any:
    return types.Array(PACK, dimensions, "C", aligned=False)


@intrinsic
def _laid_over(_context: Any, room: Any, shape: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(room)(context, builder, arguments[0])
        whole = ir.IntType(64)
        address = builder.add(builder.ptrtoint(source.data, whole), whole(63))
        lengths, strides = cgutils.unpack_tuple(builder, arguments[1]), [whole(8 * WIDTH)]
        for length in lengths[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        result = context.make_array(signature.return_type)(context, builder)
        context.populate_array(
            result,
            data=builder.inttoptr(builder.and_(address, whole(-64)), result.data.type),
            shape=lengths,
            strides=strides,
            itemsize=strides[-1],
            meminfo=source.meminfo,
        )
        context.nrt.incref(builder, room, arguments[0])
        return result._getvalue()

    return _kind(len(shape))(room, types.UniTuple(types.int64, len(shape))), generate


@intrinsic
def _places(_context: Any, array: Any) -> Any:
    """The plain numbers of an array of packs, one after another."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.bitcast(data, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(array), generate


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
