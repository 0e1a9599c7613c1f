"""Future movement among areas: the stock's own or the scenario's, and how it varies."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from mse_base.lognormal import sigma_of
from operating_models.future.biology import BiologySettings, Route
from operating_models.future.changes import Deviations, multipliers
from operating_models.stock import AgeStock, LifeCycle, Structure, life_cycle

if TYPE_CHECKING:  # Reading a stock folder needs this module, and must not wait for Numba.
    from mse_base.kernels.draws import Draws


@dataclass(frozen=True, eq=False)
class Movement:
    """`cycle` has the usual movement. Each year the shares that leave an area are multiplied by
    that year's `trend` and by the area's own lognormal error, up to all of its fish."""

    cycle: LifeCycle
    trend: Floats
    errors: Deviations

    @classmethod
    def of(cls, stock: AgeStock, settings: BiologySettings, years: range) -> Self:
        structure, ages = stock.structure, len(stock.ages)
        try:
            routes = {
                (origin, destination): route_shares(structure, ages, route)
                for origin, onward in settings.movement.items()
                for destination, route in onward.items()
            }
            structure = structure.with_routes(routes, ages) if routes else structure
        except InputError as error:
            raise InputError(f"biology.movement: {error}") from None
        return cls(
            life_cycle(structure, ages, stock.plus_group),
            multipliers(settings.movement_change, years, "biology.movement_change"),
            Deviations.stationary(sigma_of(settings.movement_cv)),
        )

    def draw(self, draws: "Draws", years: range) -> Iterator[Floats | None]:
        """Each year's multipliers `(area, replicate)`, or None where movement is as usual."""
        areas, trend = range(len(self.cycle.structure.areas)), self.trend[: len(years)]
        if self.errors.absent:
            return (None if each == 1 else np.full((len(areas), 1), each) for each in trend)
        drawn = [self.errors.with_mean_one(draws, "movement", years, area) for area in areas]
        return iter(np.stack(drawn, axis=1) * trend[:, None, None])


def route_shares(structure: Structure, ages: int, route: Route) -> Floats:
    """`(season, group, age)` from a share, a share for each age, or those by the name of a season.

    The seasons that are not named are NaN.
    """
    shares = np.full((len(structure.seasons), len(structure.groups), ages), np.nan)
    named = route if isinstance(route, Mapping) else dict.fromkeys(structure.names("season"), route)
    for season, values in named.items():
        require(
            np.shape(values) in ((), (ages,)), f"Give one share, or one for each of {ages} ages."
        )
        shares[structure.place("season", season)] = values
    return shares
