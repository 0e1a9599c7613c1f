"""The true fishery of a block's current year, in the terms of the reference points."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import require
from operating_models.dynamics.age_population import AgePopulation
from operating_models.dynamics.biomass_population import BiomassPopulation
from operating_models.dynamics.gear import Gear
from operating_models.dynamics.links import carried
from operating_models.dynamics.population import Population
from operating_models.dynamics.production import fish_at
from operating_models.fishery.implementation import Implementation
from operating_models.fishery.shares import Shares
from operating_models.future.season_of_biology import SeasonOfBiology
from operating_models.reference_points.fleet_mix import FleetMix
from operating_models.reference_points.named import AgeReferencePoints, ReferencePoints
from operating_models.reference_points.per_recruit import Schedule

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class ThisYear:
    """`efforts` `(season, fleet, member)` mix the fleets, unless their landings do."""

    population: Population
    points: ReferencePoints
    implementation: Implementation
    efforts: Floats
    by_landings: bool
    members: Ints
    _last: dict[str, tuple[SeasonOfBiology, Any]] = field(default_factory=dict, init=False)

    @functools.cached_property
    def usual(self) -> Schedule:
        """That of the reference points, for each replicate."""
        assert isinstance(self.points, AgeReferencePoints)
        return self.points.schedule.take(self.members)

    def fishery(
        self, lane: int, shares: Shares | None, gear: Gear | None = None
    ) -> tuple[Schedule, FleetMix]:
        """A procedure's biology and selectivities this year, with the fleets mixed by any
        `shares`."""
        if shares or gear:
            return self._fishery(lane, shares, gear)
        return self._once("fishery", lane, lambda: self._fishery(lane, None, None))

    def _once(self, name: str, lane: int, make: Callable[[], Result]) -> Result:
        """Procedures that share this year's biology also share what follows from it."""
        assert isinstance(self.population, AgePopulation)
        biology = self.population.biology_of(lane)[0]
        if name not in self._last or self._last[name][0] is not biology:
            self._last[name] = biology, make()
        made: Result = self._last[name][1]
        return made

    def _fishery(
        self, lane: int, shares: Shares | None, gear: Gear | None
    ) -> tuple[Schedule, FleetMix]:
        population = self.population
        assert isinstance(population, AgePopulation)
        seasons = [gear.applied_to(each) if gear else each for each in population.biology_of(lane)]

        def by_stage(table: str) -> Floats:
            return np.concatenate([getattr(each, table) for each in seasons], axis=-2)

        now = replace(
            self.usual,
            natural_mortality=by_stage("natural_mortality"),
            maps=[functools.partial(carried, onward=each) for each in population.unusual_maps],
            spawning_output=by_stage("spawning_output"),
            weight=population.cycle.only_in(0, by_stage("weight").T).T,
        )
        efforts = self._efforts
        spread = population.dynamics.season_shares.T[..., None] if shares else efforts
        mix = FleetMix(by_stage("selectivity"), by_stage("landed"), spread, shares)
        return mix.evenly(efforts, now)[0], mix

    def reach_f(self, f: Floats, lane: int, gear: Gear | None, demand: Floats) -> Floats:
        """`(season, fleet, replicate)`: the fleets' Fs that make up `f` for one procedure."""
        population, landed = self.population, self.implementation.landed
        if isinstance(population, AgePopulation) and self._in_proportion:
            per_f = functools.partial(self._per_f, population.biology_of(lane), gear)
            return f * (per_f() if gear else self._once("efforts", lane, per_f))
        shares, state = self.implementation.shares(demand), population.state[lane]
        if isinstance(population, BiomassPopulation):
            if not self.by_landings:
                return f * self._efforts / self._efforts.sum(axis=1, keepdims=True)
            mean = fish_at(state, f, population.r, population.k, population.shape)[1]
            kills = shares.split(shares.landings(f * mean, landed)) / landed[:, None]
            return kills[None] / np.maximum(mean, 1e-300)
        schedule, mix = self.fishery(lane, shares if self.by_landings else None, gear)
        efforts = mix.efforts_at(f, schedule, lambda joint, f: joint.in_each_stage(state, f))
        require(
            not np.isnan(efforts).any(),
            f"No effort of the fleets was found that gives an advised F of up to {f.max():.3g}. "
            "Advise a lower one, or set reference_points.fleet_mix=f.",
        )
        return efforts * (f > 0)

    @functools.cached_property
    def _in_proportion(self) -> bool:
        """Whether F is in proportion to effort, whatever the fish."""
        return not self.by_landings and not self.usual.weighs_by_numbers

    def _per_f(self, seasons: list[SeasonOfBiology], gear: Gear | None) -> Floats:
        """The fleets' Fs that make up an F of 1."""
        efforts = self._efforts
        selected = [(gear.applied_to(each) if gear else each).selectivity for each in seasons]
        by_stage = [sum(e[:, None] * s) for e, s in zip(efforts, selected, strict=True)]
        usual = self.usual.rates(np.concatenate(by_stage)).max(axis=0)
        return efforts / np.where(usual > 0, usual, np.inf)

    @functools.cached_property
    def _efforts(self) -> Floats:
        return self.efforts[..., self.members]
