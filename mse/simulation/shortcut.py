"""Estimates made from a copy of the true state: the noisy shortcut, and the truth itself."""

import functools
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from assessments.estimate import Estimate
from assessments.forecast import forecast_ages, forecast_biomass
from operating_models.age_population import AgePopulation
from operating_models.arrays import Floats, Ints
from operating_models.biomass_population import BiomassPopulation
from operating_models.changes import Deviations
from operating_models.draws import Draws
from operating_models.lognormal import sigma_of
from operating_models.per_recruit import Schedule, fleet_mix
from operating_models.population import Population
from operating_models.reference_points import (
    AgeReferencePoints,
    BiomassReferencePoints,
    ReferencePoints,
)
from operating_models.scenario import Scenario
from procedures.observations import Observations


class Status:
    """The shortcut multiplies the lagged numbers or biomass by an error, and divides F by it."""

    def __init__(
        self, scenario: Scenario, draws: Draws, years: range, population: Population
    ) -> None:
        self._scenario, self._draws, self._years = scenario, draws, years
        self._population = population
        self._members = draws.members(scenario.members)
        self._distinct = draws.distinct_members(scenario.members)
        self._reference = functools.partial(_point_of_each, scenario.points, self._members)
        dynamics = scenario.dynamics
        past = zip(dynamics.states[:-1], dynamics.f[-len(dynamics.states) : -1], strict=True)
        self._past = deque(
            ((state[None, ..., self._members], f[None, self._members]) for state, f in past),
            maxlen=scenario.settings.shortcut.lag,
        )

    def note(self) -> None:
        """Keep the state at the start of this year, if a lag will call for it later."""
        state = self._population.state
        self._past.append((state.copy() if self._past.maxlen != 1 else state, self._population.f))

    def estimate(self, lane: int, kind: str, seen: Observations) -> Estimate:
        population = self._population
        if kind == "truth":
            return self._forecast(
                population.state[lane].copy(), population.f[lane].copy(), (), True
            )
        state, f = self._past[0]
        state, f = state[lane % len(state)], f[lane % len(f)]
        error, gap = self._errors[seen.year - self._years.start], len(self._past) - 1
        catches = list(seen.expected_catch()[:, -gap:].T) if gap else []
        # The forecast adds the scenario's discards to each catch, but the history had none.
        for row in range(gap - (seen.year - self._years.start)):
            catches[row] = catches[row] * self._landed
        return self._forecast(state * error, f / error, catches, False)

    def of(self, lane: int) -> Callable[[str, Observations], Estimate]:
        return functools.partial(self.estimate, lane)

    @functools.cached_property
    def _errors(self) -> Floats:
        settings = self._scenario.settings.shortcut
        noise = Deviations.stationary(sigma_of(settings.cv), settings.rho)
        return settings.bias * noise.with_mean_one(self._draws, "shortcut", self._years)

    def _forecast(
        self, state: Floats, f: Floats, catches: Iterable[Floats], exact: bool
    ) -> Estimate:
        population, reference = self._population, self._reference
        if isinstance(population, AgePopulation):
            average = population.dynamics.recruitment.average
            recruits = state[0] if exact else average[self._distinct]
            schedule = self._true_schedule(population) if exact else self._schedule
            return forecast_ages(
                state, f, catches, recruits=recruits, schedule=schedule, reference=reference
            )
        assert isinstance(population, BiomassPopulation)
        r = population.r.copy() if exact else population.dynamics.r[self._members]
        kept = self._landed
        removals = [catch / kept for catch in catches]
        k, shape = population.k.copy(), population.shape.copy()
        estimate = forecast_biomass(state, f, removals, r=r, k=k, shape=shape, reference=reference)
        return replace(estimate, catch_at=lambda f: kept * estimate.catch_at(f))

    @functools.cached_property
    def _schedule(self) -> Schedule:
        points = self._scenario.points
        assert isinstance(points, AgeReferencePoints)
        return points.schedule.take(self._distinct)

    @functools.cached_property
    def _efforts(self) -> Floats:
        """`(fleet, replicate)`: the mix of fleets that the reference points assume."""
        stock = self._scenario.stock
        rows = stock.rows(
            self._scenario.settings.reference_points.period, "reference_points.period"
        )
        landed = self._scenario.implementation.landed
        return stock.across(lambda member: fleet_mix(member, rows, landed))[:, self._members]

    @functools.cached_property
    def _landed(self) -> Floats:
        """`(replicate,)`: the share of that mix's kill that the scenario's discards leave."""
        points = self._scenario.points
        if isinstance(points, BiomassReferencePoints):
            return np.broadcast_to(points.landed, points.k.shape)[self._members]
        landed = self._scenario.implementation.landed
        return np.average(landed[:, None] * np.ones_like(self._efforts), 0, self._efforts)

    def _true_schedule(self, population: AgePopulation) -> Schedule:
        biology, efforts = population.biology, self._efforts[:, None]
        killed = (efforts * biology.selectivity).sum(axis=0)
        return replace(
            self._schedule,
            natural_mortality=biology.natural_mortality,
            selectivity=killed / killed.max(axis=0),
            landed_weight=(efforts * biology.landed).sum(axis=0) / killed.max(axis=0),
            spawning_output=biology.spawning_output,
            weight=biology.weight,
        )


def _point_of_each(points: ReferencePoints, members: Ints, name: str | float) -> Floats:
    values = points[name]
    return values.repeat(len(members)) if len(values) == 1 else values[members]
