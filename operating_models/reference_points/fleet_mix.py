"""How fleets and seasons share an F, where that depends on the fish.

It does when the fleets' landings are in fixed proportion, since a fleet's F is then its landings
over the biomass that it can exploit. It also does with areas, whose Fs are averaged by their
numbers. Either way the fish depend in turn on the mix, so it is found by iteration.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.products import matrix_times
from operating_models.fishery.shares import Shares
from operating_models.reference_points.per_recruit import Schedule

# The numbers in each stage, under a schedule and an F.
Fish = Callable[[Schedule, Floats], Floats]

_MAX_STEPS = 200
_TOLERANCE = 1e-12
_NOTHING = 1e-100


@dataclass(frozen=True, eq=False)
class FleetMix:
    """Each fleet's `selectivity` and `landed_weight`, `(fleet, stage, member)`.

    With `shares` of the landings, `seasons` `(season, fleet, member)` is how each fleet spreads its
    own. Without, it is the fleets' relative F in each season.
    """

    selectivity: Floats
    landed_weight: Floats
    seasons: Floats
    shares: Shares | None = None

    def take(self, members: Ints) -> Self:
        tables = {key: getattr(self, key) for key in ("selectivity", "landed_weight", "seasons")}
        return replace(self, **{key: table[..., members] for key, table in tables.items()})

    def at(self, f: Floats | float, biology: Schedule, fish: Fish) -> Schedule:
        """The joint schedule at an apical F. If the fleets outside the TAC would pass it by
        themselves, they are scaled down to it."""
        return self.joint(self.efforts_at(f, biology, fish), f, biology)

    def evenly(self, efforts: Floats, biology: Schedule) -> tuple[Schedule, Floats]:
        """The fleets as one, and its apical F if all areas count alike."""
        f = np.maximum(self._at_age(efforts, biology).max(axis=-2), 1e-200)
        return self.joint(efforts, f, biology), f

    def joint(self, efforts: Floats, f: Floats | float, biology: Schedule) -> Schedule:
        """The fleets as one, whose `efforts` make up `f`."""
        efforts = efforts / _above_zero(f)[..., None, None, :]
        selectivity, landed = (_over_fleets(efforts, t) for t in self._tables)
        return replace(biology, selectivity=selectivity, landed_weight=landed)

    @functools.cached_property
    def _tables(self) -> list[Floats]:
        """The two, as `(season, fleet, cell, member)`."""
        tables, seasons = (self.selectivity, self.landed_weight), len(self.seasons)
        return [t.reshape(len(t), seasons, -1, t.shape[-1]).swapaxes(0, 1) for t in tables]

    def _at_age(self, efforts: Floats, biology: Schedule) -> Floats:
        return biology.rates(_over_fleets(efforts, self._tables[0]))

    def _efforts(self, f: Floats, per_catch: Floats, biology: Schedule) -> Floats:
        """`(..., season, fleet, member)`, whose apical F over even areas is `f` `(..., member)`."""
        f, free, fixed = f[..., None, :], self.seasons, np.zeros_like(self.seasons)
        if self.shares:
            free, fixed = (each * free * per_catch for each in vars(self.shares).values())
        room = f
        if fixed.any():
            at_age = self._at_age(fixed, biology)
            cut = np.minimum(f / np.maximum(at_age.max(axis=-2, keepdims=True), _NOTHING), 1.0)
            fixed, room = fixed * cut[..., None, :], np.maximum(f - at_age * cut, 0.0)
        needed = self._at_age(free, biology)
        scale = np.where(needed > 0, room / np.maximum(needed, 1e-200), np.inf).min(axis=-2)
        return fixed + free * np.where(scale == np.inf, 0.0, scale)[..., None, None, :]

    def efforts_at(self, f: Floats | float, biology: Schedule, fish: Fish) -> Floats:
        """`(..., season, fleet, member)`: the Fs that give the fish that they are worked out from.

        The unknowns are logarithms: of apical F over that on even areas, and then of each fleet's
        exploitable biomass in each season.
        """
        target, landed = _above_zero(f), self._tables[1]
        lands = landed.any(axis=-2).astype(float)

        def efforts(logs: Floats) -> Floats:
            per_catch = lands
            if self.shares:
                biomass = logs[..., 1:, :].reshape(*logs.shape[:-2], *lands.shape[:2], -1)
                per_catch = lands * np.exp(-biomass)
            return self._efforts(target * np.exp(-logs[..., 0, :]), per_catch, biology)

        def measured(each: Floats) -> Floats:
            joint, even = self.evenly(each, biology)
            numbers = fish(joint, even)
            apical = biology.rates(joint.selectivity, numbers).max(axis=-2, keepdims=True)
            found = [np.where(apical > 0, apical, 1.0)]
            if self.shares:
                found.append(_over_cells(numbers * joint.exposed(even), landed))
                found[0] = np.broadcast_to(found[0], found[1][..., :1, :].shape)
            return np.log(np.maximum(np.concatenate(found, axis=-2), _NOTHING))

        guess = measured(0.0 * lands)
        return efforts(_fixed_point(lambda logs: measured(efforts(logs)), guess))


def _above_zero(f: Floats | float) -> Floats:
    """No fishing has the mix of very little."""
    return np.maximum(np.abs(np.atleast_1d(f)), 1e-12)


def _fixed_point(function: Callable[[Floats], Floats], guess: Floats) -> Floats:
    """x = function(x), for vectors on the axis before the last. NaN where none is found.

    Plain iteration can swing, so the secant method sets the length of each step. A replicate stops
    when it has converged, whatever its neighbours do.
    """
    step, last_gap = np.zeros_like(guess), np.zeros_like(guess)
    for _ in range(_MAX_STEPS):
        gap = function(guess) - guess
        moving = np.abs(gap).max(axis=-2, keepdims=True) > _TOLERANCE
        if not moving.any():
            break
        change = gap - last_gap
        along, size = ((each * change).sum(axis=-2, keepdims=True) for each in (-step, change))
        length = np.where(along > 0, np.clip(along / np.maximum(size, 1e-300), 0.02, 10), 1.0)
        step, last_gap = moving * length * gap, gap
        guess = guess + step
    return np.where(moving, np.nan, guess)


def _over_fleets(efforts: Floats, table: Floats) -> Floats:
    """`(..., stage, member)` from `(..., season, fleet, member)`."""
    if table.shape[-1] == 1:
        total = matrix_times(table[..., 0].swapaxes(1, 2), efforts)
    else:
        total = np.einsum("...sfm,sfcm->...scm", efforts, table)
    return total.reshape(*total.shape[:-3], -1, total.shape[-1])


def _over_cells(values: Floats, table: Floats) -> Floats:
    """`(..., season and fleet, member)` from `(..., stage, member)`."""
    values = values.reshape(*values.shape[:-2], len(table), -1, values.shape[-1])
    if table.shape[-1] == 1:
        total = matrix_times(table[..., 0], values)
    else:
        total = np.einsum("...scm,sfcm->...sfm", values, table)
    return total.reshape(*total.shape[:-3], -1, total.shape[-1])
