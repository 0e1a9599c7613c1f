"""What a stock's tables leave to be worked out: its numbers by cell, and its Fs."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, InputWarning
from operating_models.stock import LARGEST_F, AgeStock, Structure
from operating_models.stock.past_fishing import implied_landings, landings_by_season, with_implied_f

_ROUNDS = 200
ALL_TAKEN = 0.999


def evenly(numbers: Floats, structure: Structure) -> dict[str, Any]:
    """A stock's fields for `numbers` on all axes, with totals shared equally for the present."""
    cells = structure.shape[1:]
    if cells == (1, 1):
        return {"numbers": numbers[:, 0, 0, 0].copy()}
    given = numbers[:, 0]
    by_cell = given * np.full((*cells, 1), np.prod(given.shape[1:3]) / np.prod(cells))
    return {"numbers": by_cell.sum(axis=(1, 2)), "numbers_by_cell": by_cell}


@dataclass(frozen=True, eq=False)
class Completion:
    """`finds_f` says that the Fs are to be those that take the landings.

    `seasons` `(fleet, year, season)` are the shares of those landings. Where they are NaN, a
    fleet's F keeps the pattern over seasons that it has.
    """

    finds_f: bool = False
    seasons: Floats | None = None

    @classmethod
    def of(
        cls, stock: AgeStock, numbers: Floats, landings: list[Floats] | None, f: list[Floats]
    ) -> Self:
        """From the tables on all axes: each fleet's landings, and each fleet's F or none."""
        if landings is None or (f and not _pooled(stock, numbers, landings, f)):
            return cls()
        for fleet, own in zip(stock.fleets, landings, strict=True):
            if np.count_nonzero(own.any(axis=(0, 1))) > 1:
                message = (
                    f"Stock {stock.name}: the landings of {fleet.name} are added up over areas and "
                    "groups, and one F takes them all. To keep them apart, make a fleet for each."
                )
                warnings.warn(message, InputWarning, stacklevel=2)
        if not any(own.shape[1] > 1 for own in (*landings, *f)):
            return cls(True)
        seasons = np.full((len(landings), len(stock.years), stock.cycle.seasons), np.nan)
        for place, (fleet, own) in enumerate(zip(stock.fleets, landings, strict=True)):
            if own.shape[1] > 1:
                seasons[place] = own.sum(axis=(2, 3, 4))
            elif fleet.season_shares is not None and fleet.f.ndim == 1:
                seasons[place] = fleet.season_shares
        return cls(True, _as_shares(seasons))

    def apply(self, stock: AgeStock, numbers: Floats | None) -> AgeStock:
        """`numbers` are those of the stock's table, on all axes."""
        if numbers is not None and numbers.shape[2:4] != stock.structure.shape[1:]:
            stock = self._with_cells(stock, numbers)
        else:
            stock = self._with_f(stock, stock)
        if self.finds_f:
            self._check_last_year(stock)
        return stock

    def _with_cells(self, stock: AgeStock, numbers: Floats) -> AgeStock:
        """The spread of the totals and any Fs that are sought depend on each other."""
        stated = stock
        for _ in range(_ROUNDS):
            by_cell = _spread(stock, numbers[:, 0])
            settled = np.allclose(by_cell.ravel(), stock.starting_numbers.ravel(), 1e-6, 1e-200)
            stock = replace(stock, numbers=by_cell.sum(axis=(1, 2)), numbers_by_cell=by_cell)
            stock = self._with_f(stock, stated)
            if settled or not self.finds_f:
                return stock
        raise InputError(
            f"Stock {stock.name}: no spread of its numbers over areas and groups was found that "
            "gives its landings. Give the numbers by area and group."
        )

    def _with_f(self, stock: AgeStock, stated: AgeStock) -> AgeStock:
        if not self.finds_f:
            return stock
        if stock.structure.simple:
            return with_implied_f(stock)
        by_season = None
        if self.seasons is not None:
            fleets = []
            for now, then in zip(stock.fleets, stated.fleets, strict=True):
                level = stock.efforts_of(now).sum(axis=1, keepdims=True)
                pattern = _as_shares(stated.efforts_of(then))
                years = stock.structure.durations ** (not stock.pope)
                fleets.append(replace(now, f=level * pattern / years))
            own = _as_shares(landings_by_season(replace(stock, fleets=tuple(fleets))))
            landings = np.array([fleet.landings for fleet in stock.fleets])[..., None]
            by_season = np.where(np.isnan(self.seasons), own, self.seasons) * landings
        return with_implied_f(stock, by_season, most=LARGEST_F * stock.cycle.seasons)

    def _check_last_year(self, stock: AgeStock) -> None:
        """An earlier shortfall is only warned of, but the future starts from this year's fish."""
        for fleet, taken in zip(stock.fleets, implied_landings(stock), strict=True):
            if taken[-1] < ALL_TAKEN * fleet.landings[-1]:
                raise InputError(
                    f"Stock {stock.name}: the fish in the areas and seasons of {fleet.name} give "
                    f"only {taken[-1] / fleet.landings[-1]:.1%} of its landings of "
                    f"{stock.last_year}. Put more of the stock within its reach, or check that "
                    "numbers times weight is in the unit of the landings."
                )


def _as_shares(by_season: Floats) -> Floats:
    """Equal ones, in a year of none."""
    amounts = by_season + 1e-200 * ~by_season.any(axis=-1, keepdims=True)
    return amounts / amounts.sum(axis=-1, keepdims=True)


def _pooled(stock: AgeStock, numbers: Floats, landings: list[Floats], f: list[Floats]) -> bool:
    """Whether an F is a rate on the whole stock or year, of which its fleet fishes only a part."""
    seasons, areas, _ = stock.structure.shape
    for fleet, landed, own in zip(stock.fleets, landings, f, strict=True):
        confined = not stock.structure.within(fleet.areas).all()
        seasonal = fleet.season_shares is not None or landed.shape[1] > 1 or stock.pope
        if confined and numbers.shape[2] == own.shape[2] == 1 < areas:
            return True
        if seasonal and own.shape[1] == 1 < seasons:
            return True
    return False


def _spread(stock: AgeStock, totals: Floats) -> Floats:
    """`(year, area, group, age)`: each total is shared as the survivors of its cohort are.

    The first year's are shared as they would be after many years like it.
    """
    cycle, shares = stock.cycle, stock.structure.recruit_shares
    shape = cycle.shape[1:]
    pooled = tuple(axis for axis in (0, 1) if totals.shape[axis + 1] == 1)
    shares = np.ones(shape[:2]) if shares is None else shares
    # A harvest rate of 1 would leave no survivors to go by.
    survival = stock.seasonal_survival(1e-12)[..., None]

    def shared(total: Floats, like: Floats) -> Floats:
        like = like + 1e-250
        return total * (like / like.sum(axis=pooled, keepdims=True))

    recruits = shared(totals[..., 0].mean(axis=0), shares).reshape(-1, 1)
    expected = cycle.per_recruit(survival[0], recruits)[: cycle.cells]
    by_cell = np.empty((len(totals), *shape))
    for year, total in enumerate(totals):
        expected = expected.reshape(shape)
        expected[..., 0] = shares
        by_cell[year] = shared(total, expected)
        expected = cycle.through_year(by_cell[year].reshape(-1, 1), survival[year])[1]
    return by_cell
