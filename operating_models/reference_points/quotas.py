"""The mix of fleets when their landings, and not their Fs, are in fixed proportion.

A fleet's F is its landings over the biomass that it can exploit. That biomass depends on every
fleet's F, so the mix differs with the level of fishing and with the ages of the fish.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse_base.arrays import Floats, Ints
from operating_models.fishery.shares import Shares
from operating_models.reference_points.per_recruit import Schedule

# Numbers at age under a schedule and an F.
Fish = Callable[[Schedule, Floats], Floats]

_MAX_STEPS = 200
_TOLERANCE = 1e-12
_NOTHING = 1e-100


@dataclass(frozen=True, eq=False)
class Quotas:
    """Each fleet's `selectivity` and `landed_weight`, `(fleet, age, member)`, and its landings."""

    selectivity: Floats
    landed_weight: Floats
    shares: Shares

    def take(self, members: Ints) -> Self:
        selectivity, landed = self.selectivity[..., members], self.landed_weight[..., members]
        return replace(self, selectivity=selectivity, landed_weight=landed)

    def at(self, f: Floats | float, biology: Schedule, fish: Fish) -> Schedule:
        """The joint schedule at an apical F. If the fleets outside the TAC would pass it by
        themselves, they are scaled down to it."""
        return self.joint(self.efforts_at(f, biology, fish), biology)[0]

    def efforts_at(self, f: Floats | float, biology: Schedule, fish: Fish) -> Floats:
        """Each fleet's F, `(..., fleet, member)`, where `f` is `(..., member)`."""
        f = np.maximum(np.abs(np.atleast_1d(f)), 1e-12)[..., None, :]

        def efforts(per_catch: Floats) -> Floats:
            fixed, free = self.shares.outside * per_catch, self.shares.of_tac * per_catch
            apical = self._at_age(fixed).max(axis=-2, keepdims=True)
            fixed = fixed * np.minimum(f / np.maximum(apical, _NOTHING), 1.0)
            room = np.maximum(f - self._at_age(fixed), 0.0)
            needed = self._at_age(free)
            tac = np.where(needed > 0, room / np.maximum(needed, 1e-200), np.inf)
            return fixed + free * np.where(
                free.any(-2, keepdims=True), tac.min(-2, keepdims=True), 0
            )

        return self._settle(efforts, biology, fish)

    def joint(self, efforts: Floats, biology: Schedule) -> tuple[Schedule, Floats]:
        """The fleets as one, and its apical F."""
        killed = self._at_age(efforts)
        landed = (efforts[..., None, :] * self.landed_weight).sum(axis=-3)
        f = killed.max(axis=-2)
        scale = np.maximum(f, 1e-200)[..., None, :]
        return replace(biology, selectivity=killed / scale, landed_weight=landed / scale), f

    def _at_age(self, efforts: Floats) -> Floats:
        return (efforts[..., None, :] * self.selectivity).sum(axis=-3)

    def _settle(self, efforts: Callable[[Floats], Floats], biology: Schedule, fish: Fish) -> Floats:
        """The efforts that give the exploitable biomass from which they were worked out.

        Plain iteration can swing, so the secant method sets the length of each step. A replicate
        stops when it has converged, whatever its neighbours do. One that never does is NaN.
        """
        lands = self.landed_weight.any(axis=-2).astype(float)

        def log_biomass(each: Floats) -> Floats:
            joint, f = self.joint(each, biology)
            exposed = (fish(joint, f) * joint.exposed(f))[..., None, :, :]
            return np.log(np.maximum((self.landed_weight * exposed).sum(axis=-2), _NOTHING))

        guess = log_biomass(0.0 * lands)
        step, last_gap = np.zeros_like(guess), np.zeros_like(guess)
        for _ in range(_MAX_STEPS):
            found = efforts(lands * np.exp(-guess))
            gap = log_biomass(found) - guess
            moving = np.abs(gap).max(axis=-2, keepdims=True) > _TOLERANCE
            if not moving.any():
                break
            change = gap - last_gap
            along, size = ((each * change).sum(-2, keepdims=True) for each in (-step, change))
            length = np.where(along > 0, np.clip(along / np.maximum(size, 1e-300), 0.02, 10), 1.0)
            step, last_gap = moving * length * gap, gap
            guess = guess + step
        return np.where(moving, np.nan, found)
