"""Spawners and yield per recruit. Arrays are `(stage, member)`, so that an ensemble is one call.

A stage is a cell in a season (`stock/cycle.py`). For a simple stock it is an age.
"""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse_base.arrays import Floats, Ints
from operating_models.stock import (
    SIMPLE,
    LifeCycle,
    Structure,
    escape_fishing,
    exposure,
    life_cycle,
)

_BY_STAGE = ("natural_mortality", "selectivity", "landed_weight", "spawning_output", "weight")


@dataclass(frozen=True, eq=False)
class Schedule:
    """Average biology, and the fleets' joint `selectivity`: each season's F at an apical F of 1.

    `landed_weight` is selectivity * retention * weight in the catch. The two fractions are of the
    season in which there is `spawning_output`. `recruit_shares` is `(area and group, member)`.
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
    structure: Structure = SIMPLE
    recruit_shares: Floats | float = 1.0

    @property
    def cycle(self) -> LifeCycle:
        ages = len(self.weight) // int(np.prod(self.structure.shape))
        return life_cycle(self.structure, ages, self.plus_group)

    def take(self, members: Ints) -> Self:
        """The schedule of each replicate in a block."""
        keys = [*_BY_STAGE, *["recruit_shares"] * bool(np.ndim(self.recruit_shares))]
        return replace(self, **{key: getattr(self, key).take(members, axis=1) for key in keys})

    def survival(self, f: Floats | float) -> Floats:
        """Over each stage, `(..., stage, member)`."""
        spared = np.maximum(escape_fishing(self._by_stage(f), 1.0, self.pope), 0.0)
        return np.exp(-self.natural_mortality) * spared

    def survivors(self, f: Floats | float) -> Floats:
        """Fish per recruit at the start of each stage, `(..., stage, member)`."""
        return self.cycle.per_recruit(self.survival(f), self.recruit_shares)

    def in_each_stage(self, numbers: Floats, f: Floats | float) -> Floats:
        """What becomes of `numbers` `(cell, member)` from the start of a year."""
        if len(numbers) == len(self.weight):
            return numbers
        return self.cycle.through_year(numbers, self.survival(f))[0]

    def ssb_per_fish(self, f: Floats | float) -> Floats:
        """SSB from a fish that is alive at the start of a stage, `(..., stage, member)`."""
        spared = escape_fishing(self._by_stage(f), self.fished_fraction, self.pope)
        alive = np.exp(-self.spawning_fraction * self.natural_mortality) * spared
        return alive * self.spawning_output

    @functools.cached_property
    def unfished_ssb_per_fish(self) -> Floats:
        return self.ssb_per_fish(0.0)

    def yield_per_fish(self, f: Floats | float) -> Floats:
        """Landings from such a fish."""
        return np.atleast_1d(f)[..., None, :] * self.landed_weight * self.exposed(f)

    def exposed(self, f: Floats | float) -> Floats:
        return exposure(self.natural_mortality, self._by_stage(f), self.pope)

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

    def _by_stage(self, f: Floats | float) -> Floats:
        return np.atleast_1d(f)[..., None, :] * self.selectivity
