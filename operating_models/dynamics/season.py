"""One season of an age-structured block: die, be counted, age and move, in a single pass."""

from typing import NamedTuple

from mse_base.arrays import Floats2, Floats3
from mse_base.kernels.compiled import inline, kernel, subroutine
from mse_base.kernels.exponential import surviving
from mse_base.kernels.pack_arrays import Packs, packs, pick_rows, read, read_rows, write
from mse_base.kernels.packs import WIDTH, filled
from operating_models.dynamics import baranov, newton, pope
from operating_models.dynamics.ageing import CellMap, age_and_move
from operating_models.dynamics.cells import Cells, Fleets
from operating_models.dynamics.census import Census, count_alive, weigh
from operating_models.dynamics.grounds import Grounds, on_ground
from operating_models.dynamics.newton import Solver
from operating_models.dynamics.rates import MeanAges, fbar, leave_out_bycatch, mean_f
from operating_models.future.season_of_biology import SeasonOfBiology


class Block(NamedTuple):
    """A block's tables. The kernel carries `numbers` on in place, and fills those after `limit`."""

    numbers: Floats3  # (procedure, cell, replicate)
    aim: Floats3  # (procedure, fleet, replicate): the landings aimed at.
    limit: Floats3  # The same: the greatest F over the season. A lone procedure stands for all.
    catch: Floats3
    counts: Floats3  # (count and area, procedure, replicate)
    f: Floats2  # (procedure, replicate): the greatest F at age of the year so far.
    # These are left out, by being empty, where they are not wanted.
    f_so_far: Floats3  # (procedure, group and age, replicate)
    fbar: Floats2  # As f, but of this season alone.
    area_catch: Floats3  # (procedure, area, replicate)
    fleet_f: Floats3  # As catch.
    cell_f: Floats3  # As numbers.


class Setting(NamedTuple):
    """What is the same in this season of every year."""

    grounds: Grounds
    census: Census
    mean_ages: MeanAges
    pope: bool


class _Work(NamedTuple):
    fish: Cells
    fleets: Fleets
    solver: Solver
    per_fish: Packs  # (count, cell)


@kernel
def pass_season(
    block: Block, biology: SeasonOfBiology, setting: Setting, onward: CellMap, first: int, end: int
) -> int:
    """For the procedures from `first` up to `end`. Returns 0 if every F was found."""
    grounds, cells = setting.grounds, block.numbers.shape[1]
    work = _work(len(grounds.fleets), cells, grounds.most_cells, len(setting.census.measure))
    return _each_pack(block, biology, setting, onward, range(first, end), work)


@inline
def _each_pack(
    block: Block,
    biology: SeasonOfBiology,
    setting: Setting,
    onward: CellMap,
    procedures: range,
    work: _Work,
) -> int:
    grounds, census, is_pope, replicates = (
        setting.grounds,
        setting.census,
        setting.pope,
        block.f.shape[1],
    )
    kinds = max(len(biology.columns), biology.die_off.shape[1], biology.kept.shape[2])
    unconverged = 0
    for start in range(0, replicates, WIDTH):
        # Where all replicates have one biology, the first pack's serves them all.
        if start < max(kinds, census.selectivity.shape[2]):
            _read_fish(biology, start, work.fish)
            _read_fleets(biology, grounds, start, work.fleets)
            weigh(census, start, work.fish, work.per_fish)
        for procedure in procedures:
            _read_state(block, grounds, procedure, start, work)
            for ground in range(len(grounds.first_cell) - 1):
                fish, fleets, solver = on_ground(
                    grounds, ground, work.fish, work.fleets, work.solver
                )
                if is_pope:
                    pope.harvest(fish, fleets)
                else:
                    unconverged += newton.find_f(fish, fleets, solver)
                    baranov.die(fish, fleets)
                    baranov.land(fish, fleets, solver.slope, len(block.area_catch) > 0)
                if len(block.area_catch):
                    _write_area_catch(
                        fish, fleets, grounds, ground, block.area_catch[procedure], start
                    )
            _write_counts(work, census, grounds.area_cells, is_pope, block.counts, procedure, start)
            _write_fleets(work, grounds, block, procedure, start)
            leave_out_bycatch(work.fish, work.fleets, grounds)
            _write_rates(work.fish, setting, block, procedure, start)
            age_and_move(work.fish.survivors, onward, block.numbers[procedure], start)
    return unconverged


@inline
def _read_fish(biology: SeasonOfBiology, start: int, fish: Cells) -> None:
    columns, die_off = biology.columns, read(biology.die_off, 0, start)
    pick_rows(biology.past_mortality, columns, start, fish.natural_mortality)
    pick_rows(biology.past_weight, columns, start, fish.weight)
    pick_rows(biology.past_spawning_output, columns, start, fish.spawning_output)
    for cell in range(len(fish.numbers)):
        m = biology.mortality_trend * fish.natural_mortality[cell] + die_off * biology.years[cell]
        fish.natural_mortality[cell], fish.half_survival[cell] = m, surviving(0.5 * m)
        fish.weight[cell] *= biology.weight_trend
        fish.spawning_output[cell] *= biology.weight_trend


@inline
def _read_fleets(biology: SeasonOfBiology, grounds: Grounds, start: int, fleets: Fleets) -> None:
    for ground in range(len(grounds.first_cell) - 1):
        first, end = grounds.first_cell[ground], grounds.first_cell[ground + 1]
        for place in range(grounds.first_fleet[ground], grounds.first_fleet[ground + 1]):
            fleet, landed = grounds.fleets[place], fleets.landed[place, : end - first]
            pick_rows(biology.past_catch_weight[fleet, first:end], biology.columns, start, landed)
            for cell in range(end - first):
                selected = read(biology.selectivity[fleet], first + cell, start)
                kept = read(biology.kept[fleet], first + cell, start)
                fleets.selectivity[place, cell] = selected
                landed[cell] = kept * (biology.weight_trend * landed[cell])


@inline
def _read_state(block: Block, grounds: Grounds, procedure: int, start: int, work: _Work) -> None:
    read_rows(block.numbers[procedure], start, work.fish.numbers)
    limits = block.limit[min(procedure, len(block.limit) - 1)]
    for place in range(len(grounds.fleets)):
        work.fleets.aim[place] = read(block.aim[procedure], grounds.fleets[place], start)
        work.fleets.limit[place] = read(limits, grounds.fleets[place], start)


@inline
def _write_area_catch(
    fish: Cells, fleets: Fleets, grounds: Grounds, ground: int, catch: Floats2, start: int
) -> None:
    size = grounds.area_cells
    for area in range(len(fish.numbers) // size):
        total = filled(0.0)
        for fleet in range(len(fleets.f)):
            for cell in range(area * size, (area + 1) * size):
                total += fleets.f[fleet] * fleets.landed[fleet, cell] * fish.exposed[cell]
        write(total, catch, grounds.first_cell[ground] // size + area, start)


@inline
def _write_counts(
    work: _Work,
    census: Census,
    size: int,
    is_pope: bool,
    counts: Floats3,
    procedure: int,
    start: int,
) -> None:
    row = 0
    for count in range(len(work.per_fish)):
        for first in range(0, len(work.fish.numbers), size):
            cells, before = range(first, first + size), census.f_before[count]
            alive = count_alive(work.fish, cells, work.per_fish[count], before, is_pope)
            write(alive, counts[row], procedure, start)
            row += 1


@inline
def _write_fleets(work: _Work, grounds: Grounds, block: Block, procedure: int, start: int) -> None:
    for place in range(len(grounds.fleets)):
        write(work.fleets.catch[place], block.catch[procedure], grounds.fleets[place], start)
        if len(block.fleet_f):
            write(work.fleets.f[place], block.fleet_f[procedure], grounds.fleets[place], start)
    for cell in range(len(work.fish.numbers) if len(block.cell_f) else 0):
        write(work.fish.fishing_mortality[cell], block.cell_f[procedure], cell, start)


@inline
def _write_rates(fish: Cells, setting: Setting, block: Block, procedure: int, start: int) -> None:
    """A group's F at age is summed over seasons, and averaged over areas by their numbers."""
    apical = filled(0.0)
    for row in range(setting.grounds.area_cells):
        f = mean_f(fish, row, setting.grounds.area_cells)
        if len(block.f_so_far):
            f += read(block.f_so_far[procedure], row, start)
            write(f, block.f_so_far[procedure], row, start)
        apical = max(apical, f)
    write(apical, block.f, procedure, start)
    if len(block.fbar):
        write(fbar(fish, setting.mean_ages), block.fbar, procedure, start)


@subroutine
def _work(fleets: int, cells: int, ground_cells: int, counts: int) -> _Work:
    """Room for one pack."""
    c, f, g = packs((8, cells)), packs((4, fleets)), packs((2, fleets, ground_cells))
    return _Work(
        Cells(c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7]),
        Fleets(g[0], g[1], f[0], f[1], f[2], f[3]),
        Solver(packs((cells,)), packs((fleets, fleets + 1))),
        packs((counts, cells)),
    )
