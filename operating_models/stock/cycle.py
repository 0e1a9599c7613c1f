"""The way of fish through a stock's cells, season by season.

A *cell* is an area, a group and an age, in that order, on one axis. A *stage* is a cell in a
season, also on one axis. With one group, area and season, both are simply the ages. Until its
group's season, a recruit waits in its cell, where nothing kills, catches, counts or moves it.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mse_base.arrays import Bools, Floats
from mse_base.products import matrix_times
from operating_models.stock.structure import Structure

# The mortality of a waiting recruit. It kills none, but can be divided by.
WAITING = 1e-100


@dataclass(frozen=True, eq=False)
class LifeCycle:
    """Numbers are `(..., cell, member)`, and survival over a season `(..., stage, member)`."""

    structure: Structure
    ages: int
    plus_group: bool

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return (*self.structure.shape, self.ages)

    @functools.cached_property
    def seasons(self) -> int:
        return len(self.structure.seasons)

    @functools.cached_property
    def cells(self) -> int:
        return len(self.structure.areas) * len(self.structure.groups) * self.ages

    @property
    def first_ages(self) -> slice:
        """The cells of the recruits."""
        return slice(None, None, self.ages)

    def season(self, season: int) -> slice:
        """Its stages."""
        return slice(season * self.cells, (season + 1) * self.cells)

    @functools.cached_property
    def settled(self) -> Bools:
        """By stage: false where the recruits are still waiting."""
        settled = np.ones(self.shape, bool)
        for place, group in enumerate(self.structure.groups):
            settled[: group.settles, :, place, 0] = False
        return settled.ravel()

    def by_stage(self, table: ArrayLike, areas: Sequence[str] | None = None) -> Floats:
        """`(year, stage)` from `(year, age)` or `(year, season, area, group, age)`, whose middle
        axes may have one place for all. It is zero outside the `areas`, and for waiting
        recruits."""
        table = np.asarray(table, dtype=float)
        if self.structure.simple:
            return table.reshape(len(table), -1)
        table = table[:, None, None, None] if table.ndim == 2 else table
        there = self.settled.reshape(self.shape) & self.structure.within(areas)[:, None, None]
        return (table * there).reshape(len(table), -1)

    def by_cell(self, values: ArrayLike, areas: Sequence[str] | None = None) -> Floats:
        """`(cell,)` from values whose last axes are age, or area, group and age."""
        there = self.structure.within(areas)[:, None, None]
        return (np.broadcast_to(values, self.shape[1:]) * there).ravel()

    def over_seasons(self, rates: Floats) -> Floats:
        """Yearly rates `(year, stage)` as each season's own mortality."""
        if self.seasons == 1:
            return rates
        return np.where(self.settled, rates * self.structure.durations.repeat(self.cells), WAITING)

    def only_in(self, season: int, values: Floats) -> Floats:
        """`values` `(year, stage)`, but zero in the other seasons."""
        return values * (np.arange(self.seasons) == season).repeat(self.cells)

    def by_area(self, values: Floats) -> Floats:
        """The totals `(year, area)` of `values` `(year, stage)` or `(year, cell)`."""
        _, areas, groups, ages = self.shape
        return values.reshape(len(values), -1, areas, groups * ages).sum(axis=(1, 3))

    @functools.cached_property
    def transitions(self) -> Floats | None:
        """`(season, age, to, from)` over areas and groups together, by the age in that season.

        None if no fish ever leaves its area or its group.
        """
        structure, (seasons, areas, groups, ages) = self.structure, self.shape
        if structure.movement is None and structure.conversion is None:
            return None
        movement = np.eye(areas) if structure.movement is None else structure.movement
        conversion = np.eye(groups) if structure.conversion is None else structure.conversion
        conversion = np.broadcast_to(conversion, (seasons, ages, groups, groups)).copy()
        # No fish joins recruits that are still waiting, where nothing would kill it.
        for season, young in enumerate(conversion[:-1, 0]):
            early = young * ~self.settled.reshape(self.shape)[season + 1, 0, :, 0]
            young += np.diag(early.sum(axis=1)) - early
        shares = np.einsum(
            "sagh,shaij->sajhig",
            conversion,
            np.broadcast_to(movement, (seasons, groups, ages, areas, areas)),
        ).reshape(seasons, ages, areas * groups, -1)
        shares[-1, :-1] = shares[-1, 1:]
        waiting = ~self.settled.reshape(seasons, -1, ages)[..., 0]
        shares[:, 0] = np.where(waiting[:, None], np.eye(areas * groups), shares[:, 0])
        return shares

    def through_year(self, numbers: Floats, survival: Floats) -> tuple[Floats, Floats]:
        """The numbers at the start of each stage, and next year's but for its recruits."""
        stages = []
        for season in range(self.seasons):
            alive = self._split(numbers * survival[..., self.season(season), :])
            stages.append(np.broadcast_to(numbers, self._joined(alive).shape))
            if self.transitions is not None:
                moved = matrix_times(self.transitions[season], alive.swapaxes(-3, -2))
                alive = moved.swapaxes(-3, -2)
            numbers = self._joined(alive)
        older = np.zeros_like(alive)
        older[..., 1:, :] = alive[..., :-1, :]
        if self.plus_group:
            older[..., -1, :] += alive[..., -1, :]
        return np.concatenate(stages, axis=-2), self._joined(older)

    def per_recruit(self, survival: Floats, shares: Floats | float) -> Floats:
        """The numbers at the start of each stage after many such years, from one recruit a year.

        `shares` `(area and group, member)` are where it settles.
        """
        seasons = [self._split(survival[..., self.season(s), :]) for s in range(self.seasons)]
        numbers = np.ones_like(seasons[0])
        if self.transitions is None:
            yearly = functools.reduce(np.multiply, seasons)
            np.multiply.accumulate(yearly[..., :-1, :], axis=-2, out=numbers[..., 1:, :])
            if self.plus_group:
                numbers[..., -1, :] /= 1.0 - yearly[..., -1, :]
            numbers = numbers * np.atleast_1d(shares)[..., None, :]
        else:
            numbers = numbers * np.atleast_1d(shares)[..., None, :]
            self._follow_cohort(numbers, seasons, self.transitions)
        start = self._joined(numbers)
        return start if self.seasons == 1 else self.through_year(start, survival)[0]

    def f_at_age(self, f: Floats, numbers: Floats | None = None) -> Floats:
        """`(..., group and age, member)` from each stage's `f`: its sum over seasons, averaged over
        areas by the `numbers` at each season's start, or else evenly."""
        seasons, areas, groups, ages = self.shape
        if seasons == areas == 1:
            return f
        if numbers is not None:
            f, numbers = np.broadcast_arrays(f, numbers)
        shape = (*f.shape[:-2], seasons, areas, groups * ages, f.shape[-1])
        if numbers is None or areas == 1:
            return f.reshape(shape).mean(axis=-3).sum(axis=-3)
        weights = numbers.reshape(shape) + 1e-200
        return ((f.reshape(shape) * weights).sum(axis=-3) / weights.sum(axis=-3)).sum(axis=-3)

    def fbar(self, f: Floats, ages: range, numbers: Floats | None = None) -> Floats:
        """`(..., 1, member)`: the same, but with groups pooled too, and the mean over `ages`."""
        f, weights = np.broadcast_arrays(f, 1.0 if numbers is None else numbers + 1e-200)
        shape = (*f.shape[:-2], self.seasons, -1, self.ages, f.shape[-1])
        f, weights = (each.reshape(shape)[..., ages.start : ages.stop, :] for each in (f, weights))
        pooled = (f * weights).sum(axis=-3) / weights.sum(axis=-3)
        return pooled.sum(axis=-3).mean(axis=-2, keepdims=True)

    def _follow_cohort(self, numbers: Floats, survival: list[Floats], transitions: Floats) -> None:
        """Fill the older ages of `numbers` `(..., area and group, age, member)` from the first."""

        def a_year_on(alive: Floats, age: int) -> Floats:
            for season, surviving in enumerate(survival):
                alive = matrix_times(transitions[season, age], alive * surviving[..., age, :])
            return alive

        for age in range(self.ages - 1):
            numbers[..., age + 1, :] = a_year_on(numbers[..., age, :], age)
        if self.plus_group:
            # It settles where N = arrivals + A N, with A a year's survival and movement.
            same = np.eye(numbers.shape[-3])
            kept = np.stack([a_year_on(each[:, None], -1) for each in same], axis=-1)
            arrivals = numbers[..., -1, :].swapaxes(-1, -2)[..., None]
            settled = np.linalg.solve(same - kept.swapaxes(-3, -2), arrivals)
            numbers[..., -1, :] = settled[..., 0].swapaxes(-1, -2)

    def _split(self, cells: Floats) -> Floats:
        return cells.reshape(*cells.shape[:-2], -1, self.ages, cells.shape[-1])

    def _joined(self, split: Floats) -> Floats:
        return split.reshape(*split.shape[:-3], -1, split.shape[-1])
