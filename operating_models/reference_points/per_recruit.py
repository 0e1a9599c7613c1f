"""Spawners and yield per recruit. Arrays are `(age, member)`, so that an ensemble is one call."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse_base.arrays import Floats, Ints
from operating_models.stock import AgeStock, AnyStock, escape_fishing

_BY_AGE = ("natural_mortality", "selectivity", "landed_weight", "spawning_output", "weight")


@dataclass(frozen=True, eq=False)
class Schedule:
    """Average biology, and the fleets' joint selectivity with a maximum of 1.

    `landed_weight` is selectivity * retention * weight in the catch.
    """

    natural_mortality: Floats
    selectivity: Floats
    landed_weight: Floats
    spawning_output: Floats
    weight: Floats
    spawning_fraction: float = 0.0
    fished_fraction: float = 0.0
    plus_group: bool = True
    pope: bool = False

    @classmethod
    def of(cls, stock: AgeStock, rows: slice, landed: Floats | None = None) -> Self:
        """Means over `rows`, with the future selectivities mixed by each fleet's typical F.

        `landed` `(fleet,)` scales each fleet's landings, as for discards that a scenario adds.
        """
        scale = np.ones(len(stock.fleets)) if landed is None else landed
        joint = stock.across(lambda member: _joint_fleet(member, rows, scale))
        return cls(
            stock.across(lambda member: member.natural_mortality[rows].mean(axis=0)),
            joint[0],
            joint[1],
            stock.across(lambda member: member.spawning_output[rows].mean(axis=0)),
            stock.across(lambda member: member.weight[rows].mean(axis=0)),
            stock.spawning_fraction,
            stock.fished_fraction,
            stock.plus_group,
            stock.pope,
        )

    def take(self, members: Ints) -> Self:
        """The schedule of each replicate in a block."""
        return replace(self, **{key: getattr(self, key).take(members, axis=1) for key in _BY_AGE})

    def survivors(self, f: Floats | float) -> Floats:
        """Fish per recruit at the start of each age, `(..., age, member)`."""
        survival = np.exp(-self.natural_mortality) * escape_fishing(self._at_age(f), 1.0, self.pope)
        alive = np.ones_like(survival)
        np.cumprod(survival[..., :-1, :], axis=-2, out=alive[..., 1:, :])
        if self.plus_group:
            alive[..., -1, :] /= 1.0 - survival[..., -1, :]
        return alive

    def ssb_per_fish(self, f: Floats | float) -> Floats:
        """SSB from a fish that is alive at the start of the year, `(..., age, member)`."""
        spared = escape_fishing(self._at_age(f), self.fished_fraction, self.pope)
        alive = np.exp(-self.spawning_fraction * self.natural_mortality) * spared
        return alive * self.spawning_output

    @functools.cached_property
    def unfished_ssb_per_fish(self) -> Floats:
        return self.ssb_per_fish(0.0)

    def yield_per_fish(self, f: Floats | float) -> Floats:
        """Landings from a fish that is alive at the start of the year, `(..., age, member)`."""
        return np.atleast_1d(f)[..., None, :] * self.landed_weight * self.exposed(f)

    def exposed(self, f: Floats | float) -> Floats:
        """The share of such a fish that the fleets meet: its mean, or under Pope at mid-year."""
        if self.pope:
            return np.exp(-self.natural_mortality / 2)
        total = self.natural_mortality + self._at_age(f)
        return -np.expm1(-total) / total

    def yield_per_fish_at(self, f: Floats | float) -> Floats:
        """The same for one F. A rule asks for the same one year after year, so the last is kept."""
        if f not in self._last_yield:
            self._last_yield.clear()
            self._last_yield[f] = self.yield_per_fish(f)
        return self._last_yield[f]

    @functools.cached_property
    def _last_yield(self) -> dict[Floats | float, Floats]:
        return {}

    def spawners_per_recruit(self, f: Floats | float) -> Floats:
        """`f` is a number, `(member,)` or `(grid, member)`, and the result has that shape."""
        return (self.survivors(f) * self.ssb_per_fish(f)).sum(axis=-2)

    def yield_per_recruit(self, f: Floats | float) -> Floats:
        return (self.survivors(f) * self.yield_per_fish(f)).sum(axis=-2)

    def _at_age(self, f: Floats | float) -> Floats:
        return np.atleast_1d(f)[..., None, :] * self.selectivity


def each_fleet(stock: AgeStock, rows: slice, landed: Floats) -> Floats:
    """Selectivity and landed weight, `(2, fleet, age)`."""
    selectivity = np.array([fleet.next_selectivity for fleet in stock.fleets])
    kept = [fleet.next_retention * fleet.weight[rows].mean(axis=0) for fleet in stock.fleets]
    return np.array([selectivity, selectivity * kept * landed[:, None]])


def _joint_fleet(stock: AgeStock, rows: slice, landed: Floats) -> Floats:
    efforts = fleet_mix(stock, rows, landed)
    joint = (efforts[:, None] * each_fleet(stock, rows, landed)).sum(axis=1)
    return joint / joint[0].max()


def fleet_mix(stock: AnyStock, rows: slice, landed: Floats) -> Floats:
    """Each fleet's relative F. One that now lands only a share of its kill needs more of it."""
    efforts = np.array([typical_f(fleet.f[rows]) for fleet in stock.fleets])
    return (efforts + (not efforts.any())) / landed


def typical_f(f: Floats) -> float:
    """The geometric mean over the years fished, times the share of years fished."""
    fished = f[f > 0]
    return float(np.exp(np.log(fished).mean()) * len(fished) / len(f)) if len(fished) else 0.0
