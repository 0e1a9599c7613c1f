"""Spawners and yield per recruit. Arrays are `(stage, member)`, so that an ensemble is one call.

A stage is a cell in a season (`stock/cycle.py`). For a simple stock it is an age.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse_base.arrays import Bools, Floats, Ints
from operating_models.stock import (
    LARGEST_F,
    SIMPLE,
    LifeCycle,
    Structure,
    escape_fishing,
    exposure,
    life_cycle,
)

_BY_MEMBER = (
    "natural_mortality",
    "selectivity",
    "landed_weight",
    "spawning_output",
    "weight",
    "recruit_shares",
    "bycatch",
)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Average biology, and the fleets' joint `selectivity`: each season's F at an apical F of 1.

    `landed_weight` is selectivity * retention * weight in the catch. The two fractions are of the
    season in which there is `spawning_output`. `recruit_shares` is `(area and group, member)`.
    `bycatch` is the F in each stage of fleets that land nothing, which stays whatever the others
    do. With `fbar_rows`, an F is the mean over those ages, and not the apical one.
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
    bycatch: Floats | float = 0.0
    fbar_rows: range = range(0)
    maps: Sequence[Callable[[Floats], Floats]] = ()
    """Each season's movement in one particular year, for `in_each_stage`."""

    @functools.cached_property
    def cycle(self) -> LifeCycle:
        ages = len(self.weight) // int(np.prod(self.structure.shape))
        return life_cycle(self.structure, ages, self.plus_group)

    @property
    def largest_f(self) -> float:
        """A year's harvest rate is the sum of its seasons'."""
        return float(len(self.structure.seasons)) if self.pope else LARGEST_F

    def take(self, members: Ints) -> Self:
        """The schedule of each replicate in a block."""
        keys = [key for key in _BY_MEMBER if np.ndim(getattr(self, key))]
        return replace(self, **{key: getattr(self, key).take(members, axis=1) for key in keys})

    @property
    def unfished(self) -> Self:
        """Without even the bycatch."""
        return replace(self, bycatch=0.0)

    @property
    def weighs_by_numbers(self) -> bool:
        """Whether *the* F is a mean over areas or groups, and so depends on the fish."""
        areas, groups = self.structure.areas, self.structure.groups
        return len(areas) > 1 or (bool(self.fbar_rows) and len(groups) > 1)

    def rates(self, f: Floats, numbers: Floats | None = None) -> Floats:
        """The rows whose greatest is *the* F, from each stage's `f` and perhaps its `numbers`."""
        if self.fbar_rows:
            return self.cycle.fbar(f, self.fbar_rows, numbers)
        return self.cycle.f_at_age(f, numbers)

    def survival(self, f: Floats | float) -> Floats:
        """Over each stage, `(..., stage, member)`."""
        return self._unfished_survival * escape_fishing(self._by_stage(f), 1.0, self.pope)

    @functools.cached_property
    def _unfished_survival(self) -> Floats:
        return np.exp(-self.natural_mortality)

    def survivors(self, f: Floats | float) -> Floats:
        """Fish per recruit at the start of each stage, `(..., stage, member)`."""
        return self.cycle.per_recruit(self.survival(f), self.recruit_shares)

    def in_each_stage(self, numbers: Floats, f: Floats | float) -> Floats:
        """What becomes of `numbers` `(cell, member)` from the start of a year."""
        if len(numbers) == len(self.weight):
            return numbers
        if not self.maps:
            return self.cycle.through_year(numbers, self.survival(f))[0]
        stages, survival = [numbers], self.survival(f)
        for season, onward in enumerate(self.maps[:-1]):
            stages.append(onward(stages[-1] * survival[..., self.cycle.season(season), :]))
        return np.concatenate(np.broadcast_arrays(*stages), axis=-2)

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
        f = np.atleast_1d(f)
        landed = f[..., None, :] * self.landed_weight * self.exposed(f)
        return landed / np.maximum(f[..., None, :] * self.selectivity, 1.0) if self.pope else landed

    def possible(self, f: Floats) -> Bools:
        """Under Pope, an F that would take more fish from an area or season than it has is not."""
        return ((f[..., None, :] * self.selectivity).max(axis=-2) <= 1.0) | (not self.pope)

    def exposed(self, f: Floats | float) -> Floats:
        return exposure(self.natural_mortality, self._by_stage(f), self.pope)

    @functools.cached_property
    def mortality_with_bycatch(self) -> Floats:
        return self.natural_mortality + self.bycatch

    def spawners_per_recruit(self, f: Floats | float) -> Floats:
        """`f` is a number, `(member,)` or `(grid, member)`, and the result has that shape."""
        per_fish = self.ssb_per_fish(f) if self.fished_fraction else self.unfished_ssb_per_fish
        return (self.survivors(f) * per_fish).sum(axis=-2)

    def yield_per_recruit(self, f: Floats | float) -> Floats:
        return (self.survivors(f) * self.yield_per_fish(f)).sum(axis=-2)

    def _by_stage(self, f: Floats | float) -> Floats:
        by_stage = np.atleast_1d(f)[..., None, :] * self.selectivity + self.bycatch
        return np.minimum(by_stage, 1.0) if self.pope else by_stage
