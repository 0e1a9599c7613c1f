"""Working arrays whose last axis is one pack, and their exchange with the tables of a block."""

import numpy as np

from operating_models.arrays import Floats, Ints
from operating_models.compiled import inline, subroutine
from operating_models.packs import WIDTH, Pack, filled, get, put


@subroutine
def packs(tables: int, rows: int) -> Floats:
    """`(table, row, WIDTH)`, of ones, starting on a cache line."""
    size = tables * rows * WIDTH
    room = np.ones(size + 8)
    skipped = -np.int64(room.ctypes.data) % 64 // 8
    return room[skipped : skipped + size].reshape(tables, rows, WIDTH)


@inline
def load(tables: Floats, table: int, start: int, into: Floats, place: int) -> None:
    """The pack of `tables[table]` from replicate `start`. Past the end, the last one repeats."""
    _, rows, replicates = tables.shape
    for row in range(rows):
        if replicates == 1:
            put(filled(tables[table, row, 0]), into, place, row)
        elif start + WIDTH <= replicates:
            put(get(tables, table, row, start), into, place, row)
        else:
            for i in range(WIDTH):
                into[place, row, i] = tables[table, row, min(start + i, replicates - 1)]


@inline
def gather(pool: Floats, columns: Ints, start: int, into: Floats, picked: Ints) -> None:
    """The pack of `pool[:, :, columns]` from replicate `start`. `picked` is room for `WIDTH`."""
    for i in range(WIDTH):
        picked[i] = columns[min(start + i, len(columns) - 1)]
    for table in range(pool.shape[0]):
        for row in range(pool.shape[1]):
            for i in range(WIDTH):
                # Without a sign, the index needs no test for counting from the end.
                into[table, row, i] = pool[table, row, np.uint64(picked[i])]


@inline
def store(value: Pack, tables: Floats, table: int, row: int, start: int, spare: Floats) -> None:
    """Put a pack into a table, as far as its replicates go."""
    if start + WIDTH <= tables.shape[2]:
        put(value, tables, table, row, start)
    else:
        put(value, spare, 0, 0)
        for i in range(tables.shape[2] - start):
            tables[table, row, start + i] = spare[0, 0, i]


@inline
def over_ages(first: Floats, i: int, second: Floats, j: int) -> Pack:
    """The sum over ages of `first[i, age] * second[j, age]`."""
    total = filled(0.0)
    for age in range(first.shape[1]):
        total += get(first, i, age) * get(second, j, age)
    return total


@inline
def over_fleets(by_fleet: Floats, row: int, selectivity: Floats, age: int) -> Pack:
    """The sum over fleets of `by_fleet[row, fleet] * selectivity[fleet, age]`."""
    total = get(by_fleet, row, 0) * get(selectivity, 0, age)
    for fleet in range(1, len(selectivity)):
        total += get(by_fleet, row, fleet) * get(selectivity, fleet, age)
    return total
