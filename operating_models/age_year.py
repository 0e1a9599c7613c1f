"""One year of an age-structured block: fishing, counting and growing older, in a single pass."""

import numpy as np

from operating_models import baranov, pope
from operating_models.arrays import Floats, Ints
from operating_models.biology import CATCH_WEIGHTS, MORTALITY
from operating_models.census import FIRST_SURVEY, count_alive, weigh
from operating_models.compiled import inline, kernel
from operating_models.exponential import surviving
from operating_models.fishing import (
    AGE_ROWS,
    CATCH,
    FLEET_ROWS,
    HALF_YEAR,
    NUMBERS,
    SURVIVORS,
    TOTAL_F,
    M,
)
from operating_models.pack_arrays import gather, load, packs, store
from operating_models.packs import WIDTH, Pack, filled, get, greater, put

_TABLES = "f8[:,:,::1]"


@kernel(
    f"Tuple(({_TABLES}, f8[:,::1], {_TABLES}, i8))"
    f"({_TABLES}, {_TABLES}, i8[::1], f8[::1], f8[::1], {_TABLES}, {_TABLES},"
    f" {_TABLES}, b1, f8, b1, {_TABLES}, i8[::1], f8[:,::1], {_TABLES})"
)
def pass_year(
    numbers: Floats,
    pool: Floats,
    columns: Ints,
    trends: Floats,
    die_off: Floats,
    selectivity: Floats,
    kept: Floats,
    intended: Floats,
    is_pope: bool,
    max_f: float,
    plus_group: bool,
    surveyed: Floats,
    weights: Ints,
    timing: Floats,
    f_at_age: Floats,
) -> tuple[Floats, Floats, Floats, int]:
    """Turn `numbers` `(procedure, age, replicate)` into next year's, but for their recruits.

    Returns the catch, apical F, the census `(count, procedure, replicate)`, and 0 if every F was
    found. `f_at_age` is filled unless it is empty.
    """
    (procedures, ages, replicates), fleets, counts = numbers.shape, len(kept), len(weights)
    catch, apical = np.empty_like(intended), np.empty((1, procedures, replicates))
    census, unconverged = np.empty((counts, procedures, replicates)), 0
    life, s, landed = packs(len(pool), ages), packs(fleets, ages), packs(fleets, ages)
    by_age, by_fleet = packs(AGE_ROWS, ages), packs(FLEET_ROWS, fleets)
    per_fish, system, spare = packs(counts, ages), packs(fleets, fleets + 1), packs(1, 1)
    picked, die_offs = np.empty(WIDTH, np.int64), die_off.reshape(1, 1, -1)
    biologies = max(len(columns), len(die_off), kept.shape[2], surveyed.shape[2])
    for start in range(0, replicates, WIDTH):
        # Where all replicates have one biology, the first pack's serves them all.
        if start < biologies:
            gather(pool, columns, start, life, picked)
            load(die_offs, 0, start, spare, 0)
            _load_all(selectivity, start, s, 0)
            _load_all(kept, start, landed, 0)
            _load_all(surveyed, start, per_fish, FIRST_SURVEY)
            _prepare(life, trends, get(spare, 0, 0), landed, by_age)
            baranov.set_limits(by_fleet, s, max_f)
            weigh(life, weights, timing, per_fish)
        for lane in range(procedures):
            load(numbers, lane, start, by_age, NUMBERS)
            load(intended, lane, start, by_fleet, CATCH)
            if is_pope:
                pope.fish(by_age, by_fleet, s, landed, max_f)
            else:
                unconverged += baranov.fish(by_age, by_fleet, s, landed, max_f, system)
            for fleet in range(fleets):
                store(get(by_fleet, CATCH, fleet), catch, lane, fleet, start, spare)
            for count in range(counts):
                alive = count_alive(by_age, per_fish, count, timing[count, 1], is_pope)
                store(alive, census, count, lane, start, spare)
            greatest = filled(0.0)
            for age in range(ages):
                greatest = greater(greatest, get(by_age, TOTAL_F, age))
                if len(f_at_age):
                    store(get(by_age, TOTAL_F, age), f_at_age, lane, age, start, spare)
            store(greatest, apical, 0, lane, start, spare)
            for age in range(1, ages):
                older = get(by_age, SURVIVORS, age - 1)
                if plus_group and age == ages - 1:
                    older += get(by_age, SURVIVORS, age)
                store(older, numbers, lane, age, start, spare)
    return catch, apical[0], census, unconverged


@inline
def _load_all(tables: Floats, start: int, into: Floats, first: int) -> None:
    for table in range(len(tables)):
        load(tables, table, start, into, first + table)


@inline
def _prepare(
    biology: Floats, trends: Floats, die_off: Pack, landed: Floats, by_age: Floats
) -> None:
    """Apply the year's changes, and weigh the fish that each fleet keeps."""
    for quantity in range(len(biology)):
        for age in range(biology.shape[1] if trends[quantity] != 1 else 0):
            put(trends[quantity] * get(biology, quantity, age), biology, quantity, age)
    for age in range(biology.shape[1]):
        m = get(biology, MORTALITY, age) + die_off
        put(m, biology, MORTALITY, age)
        put(m, by_age, M, age)
        put(surviving(0.5 * m), by_age, HALF_YEAR, age)
        for fleet in range(len(landed)):
            weight = get(biology, CATCH_WEIGHTS + fleet, age)
            put(get(landed, fleet, age) * weight, landed, fleet, age)
