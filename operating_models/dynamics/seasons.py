"""The kernel's fixed inputs for each season of a stock, and the tables that it is to fill."""

import functools
from collections.abc import Sequence

import numpy as np

from mse_base.arrays import Floats, Ints
from operating_models.dynamics.kernel.ageing import CellMap
from operating_models.dynamics.kernel.rates import MeanAges
from operating_models.dynamics.kernel.season import Block, Room, Setting, pass_season
from operating_models.dynamics.layout import census_of, grounds_of
from operating_models.dynamics.links import Links
from operating_models.dynamics.population import Design, require_converged
from operating_models.future.season_of_biology import SeasonOfBiology
from operating_models.stock import AgeStock, LifeCycle

_UNWANTED = np.empty((0, 0, 0))
# They take longer to work out than a simple stock's block takes to fish.
_links_of = functools.lru_cache(maxsize=64)(Links.of)
_grounds_of = functools.lru_cache(maxsize=8)(grounds_of)


class Seasons:
    """With `detailed`, each pass also gives the F of each fleet and in each cell."""

    def __init__(
        self,
        stock: AgeStock,
        cycle: LifeCycle,
        surveys: Sequence[Design],
        members: Ints,
        pope: bool,
    ) -> None:
        self._areas, self.detailed = len(cycle.structure.areas), False
        self._links = [_links_of(cycle, season) for season in range(cycle.seasons)]
        censuses, self._places = census_of(stock, surveys, members, pope)
        mean = MeanAges(stock.fbar_rows.start, stock.fbar_rows.stop, cycle.ages)
        self._settings = [Setting(_grounds_of(stock), each, mean, pope) for each in censuses]
        self._rooms = [Room.of(_grounds_of(stock), len(each.measure)) for each in censuses]

    def fish(
        self,
        numbers: Floats,
        aim: Floats,
        limit: Floats,
        biology: Sequence[SeasonOfBiology],
        before: Sequence[Block],
        movement: Floats | None = None,
        keep: bool = False,
    ) -> Block:
        """The season that follows those `before` it in the year.

        `numbers` become the next one's, unless they are to `keep`, with the F in each cell.
        `biology` is one for all procedures, or one for each. `movement` `(area, replicate)`
        multiplies the shares that leave each area.
        """
        season, (procedures, cells, replicates) = len(before), numbers.shape
        setting, f_so_far = self._settings[season], _UNWANTED
        if len(self._links) > 1:
            fresh = (procedures, cells // self._areas, replicates)
            f_so_far = before[-1].f_so_far.copy() if before else np.zeros(fresh)
        several = self._areas > 1
        block = Block(
            numbers,
            aim,
            limit,
            next_numbers=np.empty_like(numbers) if keep else numbers,
            catch=np.empty_like(aim),
            counts=np.empty((len(setting.census.measure) * self._areas, procedures, replicates)),
            f=np.empty((procedures, replicates)),
            f_so_far=f_so_far,
            fbar=np.empty((procedures * (setting.mean_ages.end > 0), replicates)),
            area_catch=np.empty((procedures, self._areas, replicates)) if several else _UNWANTED,
            fleet_f=np.empty_like(aim) if self.detailed else _UNWANTED,
            cell_f=np.empty_like(numbers) if self.detailed or keep else _UNWANTED,
        )
        onward = self._links[season].scaled(movement)
        for first, own in enumerate(biology):
            end = first + 1 if len(biology) > 1 else procedures
            require_converged(
                pass_season(block, own, setting, onward, self._rooms[season], first, end)
            )
        return block

    def maps(self, movement: Floats) -> list[CellMap]:
        return [links.scaled(movement) for links in self._links]

    def totals(self, year: Sequence[Block]) -> list[Floats]:
        """Each count, over all areas."""
        if self._areas == 1:
            return [year[season].counts[row] for season, row in self._places]
        return [functools.reduce(np.add, self.by_area(k, year)) for k in range(len(self._places))]

    def by_area(self, count: int, year: Sequence[Block]) -> Floats:
        """`(area, procedure, replicate)`. The counts are SSB, biomass, and then the surveys."""
        season, row = self._places[count]
        return year[season].counts[row * self._areas : (row + 1) * self._areas]
