"""Estimates made from a copy of the true state: the noisy shortcut, and the truth itself."""

import functools
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from assessments.estimate import Estimate
from assessments.forecast import forecast_ages, forecast_biomass
from mse_base.arrays import Floats, Ints
from mse_base.kernels.draws import Draws
from mse_base.lognormal import sigma_of
from operating_models.dynamics.age_population import AgePopulation
from operating_models.dynamics.biomass_population import BiomassPopulation
from operating_models.fishery.shares import Shares
from operating_models.future.changes import Deviations
from operating_models.reference_points.definitions import RECENT, shares_by_f
from operating_models.reference_points.fleet_mix import FleetMix
from operating_models.reference_points.named import AgeReferencePoints, ReferencePoints
from operating_models.reference_points.per_recruit import Schedule
from operating_models.reference_points.this_year import ThisYear
from operating_models.scenario import Scenario
from operating_models.stock import AgeStock
from procedures.observations import Observations


class Status:
    """The shortcut multiplies the lagged numbers or biomass by an error, and divides F by it."""

    def __init__(
        self, scenario: Scenario, draws: Draws, years: range, now: ThisYear, demand: Floats
    ) -> None:
        """`demand` `(year, fleet, replicate)` is the catch scenario, known only to the truth."""
        self._scenario, self._draws, self._years = scenario, draws, years
        self._now, self._population, self._demand = now, now.population, demand
        self._landed = scenario.implementation.landed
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
            state, f = population.state[lane].copy(), population.f[lane].copy()
            demand = self._demand[seen.year - self._years.start]
            several = len(demand) > 1 or not self._scenario.stock.structure.simple
            shares = self._scenario.implementation.shares(demand) if several else None
            return self._forecast(state, f, [], shares, true_of=lane)
        state, f = self._past[0]
        state, f = state[lane % len(state)], f[lane % len(f)]
        error, gap = self._errors[seen.year - self._years.start], len(self._past) - 1
        return self.carried(state * error, f / error, gap, seen)

    def carried(self, state: Floats, f: Floats, gap: int, seen: Observations) -> Estimate:
        """From a state at the start of the year `gap` before the advice. It may be changed."""
        catches = list(seen.expected_catch()[:, -gap:].T) if gap else []
        shares = self._scenario.shares
        if shares:
            shares = replace(shares, outside=_last_outside(seen, self._scenario.stock.fleet_names))
        # The forecast adds the scenario's discards to each catch, but the history had none.
        for row in range(gap - (seen.year - self._years.start)):
            catches[row] = (shares or self._shares_by_f).landings(catches[row], self._landed)
        return self._forecast(state, f, catches, shares)

    def of(self, lane: int) -> Callable[[str, Observations], Estimate]:
        return functools.partial(self.estimate, lane)

    @functools.cached_property
    def _errors(self) -> Floats:
        settings = self._scenario.settings.shortcut
        noise = Deviations.stationary(sigma_of(settings.cv), settings.rho)
        return settings.bias * noise.with_mean_one(self._draws, "shortcut", self._years)

    def _forecast(
        self,
        state: Floats,
        f: Floats,
        catches: list[Floats],
        shares: Shares | None,
        true_of: int | None = None,
    ) -> Estimate:
        """With the assumed biology, or else with the true one of the lane `true_of`."""
        population, exact = self._population, true_of is not None
        if isinstance(population, AgePopulation):
            average = population.dynamics.recruitment.average[self._distinct]
            settling = state[population.cycle.first_ages].copy() if exact else None
            schedule, mix = (
                self._assumed(shares) if true_of is None else self._true(true_of, shares)
            )
            usual = average * schedule.recruit_shares
            estimate = forecast_ages(
                state,
                f,
                catches,
                recruits=usual if settling is None else settling,
                next_recruits=usual,
                schedule=schedule,
                mix=mix,
                reference=self._reference,
            )
        else:
            assert isinstance(population, BiomassPopulation)
            r = population.r.copy() if exact else population.dynamics.r[self._members]
            k, shape = population.k.copy(), population.shape.copy()
            split, landed = shares or self._shares_by_f, self._landed.copy()
            kills = [split.kill(catch, landed) for catch in catches]
            whole = forecast_biomass(
                state, f, kills, r=r, k=k, shape=shape, reference=self._reference
            )
            estimate = replace(whole, catch_at=lambda f: split.landings(whole.catch_at(f), landed))
        if shares and shares.outside.any():
            return replace(estimate, outside_catch=shares.outside.sum(axis=0))
        return estimate

    def _assumed(self, shares: Shares | None) -> tuple[Schedule, FleetMix | None]:
        return self._now.usual, self._mix and replace(self._mix, shares=shares)

    def _true(self, lane: int, shares: Shares | None) -> tuple[Schedule, FleetMix | None]:
        schedule, mix = self._now.fishery(lane, shares)
        return schedule, mix if shares else None

    @functools.cached_property
    def _mix(self) -> FleetMix | None:
        points = self._scenario.points
        assert isinstance(points, AgeReferencePoints)
        return points.mix and points.mix.take(self._distinct)

    @functools.cached_property
    def _shares_by_f(self) -> Shares:
        stock, settings = (
            self._scenario.implementation.stock,
            self._scenario.settings.reference_points,
        )
        rows = stock.rows(settings.period, "reference_points.period")
        shares = shares_by_f(stock, rows if isinstance(stock, AgeStock) else RECENT)
        return Shares(shares.of_tac[:, self._distinct], shares.outside[:, self._distinct])


def _last_outside(seen: Observations, fleets: Sequence[str]) -> Floats:
    """`(fleet, replicate)`: the last reports of the fleets outside the TAC."""
    outside, none = seen.assumed.outside_tac, np.zeros(seen.replicates)
    return np.array([seen.catch(each)[:, -1] if each in outside else none for each in fleets])


def _point_of_each(points: ReferencePoints, members: Ints, name: str | float) -> Floats:
    values = points[name]
    return values.repeat(len(members)) if len(values) == 1 else values[members]
