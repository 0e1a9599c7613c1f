"""One season of an age-structured block: die, be counted, age and move, in a single pass."""

from typing import NamedTuple, Self

from mse_base.arrays import Floats2, Floats3, Ints1
from mse_base.kernels.compiled import filling_kernel, inline
from mse_base.kernels.exponential import surviving
from mse_base.kernels.pack_arrays import (
    Packs,
    as_packs,
    pick_rows,
    read,
    read_rows,
    room_for,
    write,
)
from mse_base.kernels.packs import WIDTH, filled
from operating_models.dynamics.kernel import baranov, newton, pope
from operating_models.dynamics.kernel.ageing import CellMap, age_and_move
from operating_models.dynamics.kernel.cells import Cells, Fleets
from operating_models.dynamics.kernel.census import Census, count_alive, weigh
from operating_models.dynamics.kernel.grounds import Grounds, on_ground
from operating_models.dynamics.kernel.newton import Solver
from operating_models.dynamics.kernel.rates import MeanAges, fbar, leave_out_bycatch, mean_f
from operating_models.future.season_of_biology import SeasonOfBiology


class Block(NamedTuple):
    """A block's tables. The kernel fills those after `limit`."""

    numbers: Floats3  # (procedure, cell, replicate)
    aim: Floats3  # (procedure, fleet, replicate): the landings aimed at.
    limit: Floats3  # The same: the greatest F over the season. A lone procedure stands for all.
    next_numbers: Floats3  # It may be `numbers` itself.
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


class Room(NamedTuple):
    """For the kernel to work on one pack in."""

    by_cell: Floats3
    by_fleet: Floats3
    selectivity: Floats3
    landed: Floats3
    system: Floats3
    per_fish: Floats3

    @classmethod
    def of(cls, grounds: Grounds, counts: int) -> Self:
        fleets, cells = len(grounds.fleets), grounds.first_cell[-1]
        return cls(
            by_cell=room_for(len(Cells._fields) + 1, cells),
            by_fleet=room_for(4, fleets),
            selectivity=room_for(fleets, grounds.most_cells),
            landed=room_for(fleets, grounds.most_cells),
            system=room_for(fleets, fleets + 1),
            per_fish=room_for(counts, cells),
        )


@filling_kernel
def pass_season(
    block: Block,
    biology: SeasonOfBiology,
    setting: Setting,
    onward: CellMap,
    room: Room,
    first: int,
    end: int,
) -> int:
    """For the procedures from `first` up to `end`. Returns 0 if every F was found."""
    grounds, census = setting.grounds, setting.census
    c, f, per_fish = as_packs(room.by_cell), as_packs(room.by_fleet), as_packs(room.per_fish)
    fish = Cells(c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7])
    fleets = Fleets(as_packs(room.selectivity), as_packs(room.landed), f[0], f[1], f[2], f[3])
    solver = Solver(c[8], as_packs(room.system))
    kinds = max(len(biology.columns), biology.die_off.shape[1], biology.kept.shape[2])
    by_area, unconverged = len(block.area_catch) > 0, 0
    for start in range(0, block.f.shape[1], WIDTH):
        # Where all replicates have one biology, the first pack's serves them all.
        if start < max(kinds, census.selectivity.shape[2]):
            _read_fish(biology, start, fish)
            _read_fleets(biology, grounds, start, fleets)
            weigh(census, start, fish, per_fish)
        for procedure in range(first, end):
            read_rows(block.numbers[procedure], start, fish.numbers)
            limits = block.limit[min(procedure, len(block.limit) - 1)]
            _read_orders(block.aim[procedure], limits, grounds.fleets, start, fleets)
            for ground in range(len(grounds.first_cell) - 1):
                its_fish, its_fleets = on_ground(grounds, ground, fish, fleets)
                if setting.pope:
                    pope.harvest(its_fish, its_fleets)
                else:
                    unconverged += newton.find_f(its_fish, its_fleets, solver)
                    baranov.die(its_fish, its_fleets)
                    baranov.land(its_fish, its_fleets, by_area)
                if by_area:
                    areas = block.area_catch[procedure]
                    _write_area_catch(its_fish, its_fleets, grounds, ground, areas, start)
            _write_counts(fish, per_fish, setting, block.counts, procedure, start)
            _write_fleets(fish, fleets, grounds.fleets, block, procedure, start)
            leave_out_bycatch(fish, fleets, grounds)
            _write_rates(fish, setting, block, procedure, start)
            age_and_move(fish.survivors, onward, block.next_numbers[procedure], start)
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
            fleet, landed = grounds.fleets[place], fleets.landed[place][: end - first]
            pick_rows(biology.past_catch_weight[fleet, first:end], biology.columns, start, landed)
            for cell in range(end - first):
                selected = read(biology.selectivity[fleet], first + cell, start)
                kept = read(biology.kept[fleet], first + cell, start)
                fleets.selectivity[place, cell] = selected
                landed[cell] = kept * (biology.weight_trend * landed[cell])


@inline
def _read_orders(aim: Floats2, limit: Floats2, order: Ints1, start: int, fleets: Fleets) -> None:
    for place in range(len(order)):
        fleets.aim[place] = read(aim, order[place], start)
        fleets.limit[place] = read(limit, order[place], start)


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
    fish: Cells, per_fish: Packs, setting: Setting, counts: Floats3, procedure: int, start: int
) -> None:
    size = setting.grounds.area_cells
    areas = len(fish.numbers) // size
    for count in range(len(per_fish)):
        for area in range(areas):
            cells, before = range(area * size, (area + 1) * size), setting.census.f_before[count]
            alive = count_alive(fish, cells, per_fish[count], before, setting.pope)
            write(alive, counts[count * areas + area], procedure, start)


@inline
def _write_fleets(
    fish: Cells, fleets: Fleets, order: Ints1, block: Block, procedure: int, start: int
) -> None:
    for place in range(len(order)):
        write(fleets.catch[place], block.catch[procedure], order[place], start)
        if len(block.fleet_f):
            write(fleets.f[place], block.fleet_f[procedure], order[place], start)
    for cell in range(len(fish.numbers) if len(block.cell_f) else 0):
        write(fish.fishing_mortality[cell], block.cell_f[procedure], cell, start)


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
