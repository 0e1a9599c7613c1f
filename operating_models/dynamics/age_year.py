"""One year of an age-structured block: fishing, counting and growing older, in a single pass."""

from typing import NamedTuple

from mse_base.arrays import Floats2, Floats3
from mse_base.kernels.compiled import inline, kernel
from mse_base.kernels.exponential import surviving
from mse_base.kernels.pack_arrays import Packs, packs, pick_rows, read, read_rows, write
from mse_base.kernels.packs import WIDTH, filled
from operating_models.dynamics import baranov, newton, pope
from operating_models.dynamics.cells import Cells, Fleets
from operating_models.dynamics.census import Census, count_alive, weigh
from operating_models.dynamics.newton import Solver
from operating_models.future.year_of_biology import YearOfBiology


class Rules(NamedTuple):
    pope: bool
    max_f: float
    plus_group: bool


class Block(NamedTuple):
    """A block's tables. The kernel ages `numbers` in place, and fills the last four."""

    numbers: Floats3  # (procedure, cell, replicate)
    aim: Floats3  # (procedure, fleet, replicate)
    catch: Floats3
    counts: Floats3  # (count, procedure, replicate)
    f: Floats2  # (procedure, replicate)
    f_at_age: Floats3  # As numbers, or empty if it is not wanted.


@kernel
def pass_year(block: Block, biology: YearOfBiology, census: Census, rules: Rules) -> int:
    """Returns 0 if every F was found."""
    count, cells = len(biology.selectivity), block.numbers.shape[1]
    c, f, g = packs((8, cells)), packs((4, count)), packs((2, count, cells))
    fish = Cells(c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7])
    fleets = Fleets(g[0], g[1], f[0], f[1], f[2], f[3])
    solver = Solver(packs((cells,)), packs((count, count + 1)))
    per_fish = packs((len(census.measure), cells))
    return _each_pack(block, biology, census, rules, fish, fleets, solver, per_fish)


@inline
def _each_pack(
    block: Block,
    biology: YearOfBiology,
    census: Census,
    rules: Rules,
    fish: Cells,
    fleets: Fleets,
    solver: Solver,
    per_fish: Packs,
) -> int:
    procedures, _, replicates = block.numbers.shape
    kinds = max(len(biology.columns), biology.die_off.shape[1], biology.kept.shape[2])
    unconverged = 0
    for start in range(0, replicates, WIDTH):
        # Where all replicates have one biology, the first pack's serves them all.
        if start < max(kinds, census.selectivity.shape[2]):
            _read_biology(biology, start, fish, fleets)
            baranov.set_limits(fleets, rules.max_f)
            weigh(census, start, fish, per_fish)
        for lane in range(procedures):
            read_rows(block.numbers[lane], start, fish.numbers)
            read_rows(block.aim[lane], start, fleets.aim)
            if rules.pope:
                pope.harvest(fish, fleets, rules.max_f)
            else:
                unconverged += newton.find_f(fish, fleets, solver)
                baranov.die(fish, fleets, rules.max_f)
                baranov.land(fish, fleets)
            for count in range(len(per_fish)):
                alive = count_alive(fish, per_fish[count], census.f_before[count], rules.pope)
                write(alive, block.counts[count], lane, start)
            _write_fishing(fish, fleets, block, lane, start)
            grow_older(fish, rules.plus_group, block.numbers[lane], start)
    return unconverged


@inline
def grow_older(fish: Cells, plus_group: bool, numbers: Floats2, start: int) -> None:
    """N_(a+1) = N'_a next year, and a plus group keeps its own survivors too."""
    last = len(fish.survivors) - 1
    for age in range(1, last + 1):
        older = fish.survivors[age - 1]
        if plus_group and age == last:
            older += fish.survivors[last]
        write(older, numbers, age, start)


@inline
def _read_biology(biology: YearOfBiology, start: int, fish: Cells, fleets: Fleets) -> None:
    columns, die_off = biology.columns, read(biology.die_off, 0, start)
    pick_rows(biology.past_mortality, columns, start, fish.natural_mortality)
    pick_rows(biology.past_weight, columns, start, fish.weight)
    pick_rows(biology.past_spawning_output, columns, start, fish.spawning_output)
    for cell in range(len(fish.numbers)):
        m = biology.mortality_trend * fish.natural_mortality[cell] + die_off
        fish.natural_mortality[cell], fish.half_survival[cell] = m, surviving(0.5 * m)
        fish.weight[cell] *= biology.weight_trend
        fish.spawning_output[cell] *= biology.weight_trend
    for fleet in range(len(fleets.f)):
        read_rows(biology.selectivity[fleet], start, fleets.selectivity[fleet])
        pick_rows(biology.past_catch_weight[fleet], columns, start, fleets.landed[fleet])
        for cell in range(len(fish.numbers)):
            weight = biology.weight_trend * fleets.landed[fleet, cell]
            fleets.landed[fleet, cell] = read(biology.kept[fleet], cell, start) * weight


@inline
def _write_fishing(fish: Cells, fleets: Fleets, block: Block, lane: int, start: int) -> None:
    for fleet in range(len(fleets.f)):
        write(fleets.catch[fleet], block.catch[lane], fleet, start)
    apical = filled(0.0)
    for cell in range(len(fish.numbers)):
        apical = max(apical, fish.fishing_mortality[cell])
        if len(block.f_at_age):
            write(fish.fishing_mortality[cell], block.f_at_age[lane], cell, start)
    write(apical, block.f, lane, start)
