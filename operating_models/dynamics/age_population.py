"""Age-structured dynamics: the order of a year's events, for a block of replicates.

Recruits settle, and any predators set their part of M. Then in each season fish spawn if it is
their time, die, age if it is the last, and move. `kernel/` does a season.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Bools, Floats
from mse_base.kernels.draws import Draws
from operating_models.dynamics.food_web import FoodWeb
from operating_models.dynamics.kernel.ageing import CellMap
from operating_models.dynamics.kernel.census import sum_over_cells
from operating_models.dynamics.kernel.season import Block
from operating_models.dynamics.population import Design, Order, Outcome, require_converged
from operating_models.dynamics.seasons import Seasons
from operating_models.future.biology import Biology
from operating_models.future.changes import Deviations
from operating_models.future.movement import Movement
from operating_models.future.recruitment import Recruitment
from operating_models.future.season_of_biology import SeasonOfBiology
from operating_models.future.settlement import Settlement
from operating_models.stock import LARGEST_F, AgeStock, escape_fishing, exposure

# Recruits may come from spawners that this season's fishing has thinned, while that fishing
# depends a little on the recruits. About five passes reconcile the two.
_MOST_PASSES = 100
_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class AgeDynamics:
    """`states` `(year, cell, member)` and `f` `(year, member)` end with the first projected year's
    numbers and the last historical year's F. `ssb` ends with the last historical year's too, and
    has the years that are yet to give recruits. `season_shares` `(fleet, season)` spread a
    catch."""

    stock: AgeStock
    biology: Biology
    recruitment: Recruitment
    settlement: Settlement
    movement: Movement
    food_web: FoodWeb
    season_shares: Floats
    start_error: Deviations
    common_start_error: Deviations
    survival_error: Deviations
    pope: bool
    in_fbar: bool
    max_f: float
    states: Floats
    f: Floats
    ssb: Floats

    def start(
        self, draws: Draws, years: range, procedures: int, surveys: Sequence[Design]
    ) -> "AgePopulation":
        return AgePopulation(self, draws, years, procedures, surveys)


def past_numbers(stock: AgeStock, years: int) -> Floats:
    """The starts of the last `years` years, the first projected one included, with no recruits."""
    return np.vstack([stock.starting_numbers, stock.through_years()[1][-1]])[-years:]


def past_f(stock: AgeStock, pope: bool, in_fbar: bool) -> Floats:
    """F, or the harvest rate that spares as many fish if `pope`, whatever the stock's."""
    f = stock.fbar if in_fbar else stock.f
    if pope == stock.pope:
        return f
    return -np.expm1(-f) if pope else -np.log(np.maximum(1 - f, np.exp(-LARGEST_F)))


def _survival_errors(
    error: Deviations, ages: int, draws: Draws, years: range
) -> Iterator[list[Floats]]:
    """For the survivors that begin each year at each age but the first.

    As a method it would tie a population in a cycle, which would then outlive its block.
    """
    for year in years:
        older, one = range(1, 0 if error.absent else ages), range(year, year + 1)
        yield [error.with_mean_one(draws, "survival", one, age) for age in older]


class AgePopulation:
    def __init__(
        self,
        dynamics: AgeDynamics,
        draws: Draws,
        years: range,
        procedures: int,
        surveys: Sequence[Design],
    ) -> None:
        self.dynamics, self.stock, self._surveys = dynamics, dynamics.stock, surveys
        self.cycle, members = dynamics.movement.cycle, draws.members(dynamics.f.shape[1])
        start = dynamics.states[-1].take(members, axis=1)
        for age in range(0 if dynamics.start_error.absent else self.cycle.ages):
            error = dynamics.start_error.with_mean_one(draws, "start", years[:1], age)
            start[age :: self.cycle.ages] *= error
        common = dynamics.common_start_error.with_mean_one(draws, "start of all ages", years[:1])
        self.state = np.repeat((start * common)[None], procedures, axis=0)
        self.f = np.tile(dynamics.f[-1][members], (procedures, 1))
        self._ssb = list(dynamics.ssb[:, members] * common)
        self._curve = dynamics.recruitment.curve_for(draws)
        self._futures = zip(
            dynamics.biology.draw(draws, years),
            dynamics.recruitment.multipliers(draws, years),
            dynamics.settlement.draw(draws, years),
            dynamics.movement.draw(draws, years),
            _survival_errors(dynamics.survival_error, self.cycle.ages, draws, years),
            strict=True,
        )
        self._members = draws.distinct_members(dynamics.f.shape[1])
        self._seasons = Seasons(self.stock, self.cycle, surveys, self._members, dynamics.pope)
        self._spawning, self._m_before, self._f_before = self.stock.spawning
        self._circular = bool(self._f_before) and not self.stock.recruitment_lag
        self._year: list[Block] = []
        self._starts: list[Floats] = []
        self._f_at_spawning: Floats = np.zeros(1)
        self._predators = dynamics.food_web.first_states(self.f.shape)

    def keep_ages(self) -> None:
        """From now on, remember each season's numbers and F in each cell, for samples of them."""
        self._seasons.detailed = True

    def begin_year(self) -> None:
        self.biology, self._deviation, self._shares, self._movement, noise = next(self._futures)
        for age, error in enumerate(noise, start=1):
            self.state[:, age :: self.cycle.ages] *= error
        # By season: one for each procedure, or one for all.
        self._biologies = [[season] for season in self.biology]
        self._settle()
        web = self.dynamics.food_web
        factors = web.mortality_factor(self._predators, self.state, self.biology, self._members)
        if factors is not None:
            self._biologies = [season.with_mortality_times(factors) for season in self.biology]
            self._settle()  # This year's spawners may have to survive that M.

    def biology_of(self, procedure: int) -> list[SeasonOfBiology]:
        """`biology`, with the M that this procedure's predators cause."""
        return [each[procedure % len(each)] for each in self._biologies]

    def advance(self, order: Order) -> Outcome:
        self._year, self._starts, self._order = [], [], order
        predators = self._feed_predators() if self._predators else {}
        catch = self._pass_season(order.aim) if self.cycle.seasons == 1 else self._pass_seasons()
        ssb, biomass, *abundance = self._seasons.totals(self._year)
        apical, fbar = self._year[-1].f, None
        if self.stock.fbar_ages:
            fbar = functools.reduce(np.add, (season.fbar for season in self._year))
        self.f = fbar if fbar is not None and self.dynamics.in_fbar else apical
        self._ssb = [*self._ssb[1:], ssb]
        by_area = {}
        if len(self._year[0].area_catch):
            counts = [self._seasons.by_area(each, self._year) for each in range(2)]
            area_catch = np.sum([each.area_catch for each in self._year], axis=0).swapaxes(0, 1)
            by_area = {"ssb": counts[0], "biomass": counts[1], "area_catch": area_catch}
        return Outcome(
            ssb, biomass, self._recruits, apical, catch, abundance, by_area, fbar, predators
        )

    @property
    def greatest_f(self) -> Floats:
        return np.array([self._greatest_f(season) for season in range(self.cycle.seasons)])

    @property
    def unusual_maps(self) -> list[CellMap]:
        """Each season's, if this year's movement is not the usual one."""
        return [] if self._movement is None else self._seasons.maps(self._movement)

    def has_size_limit(self, procedure: int) -> bool:
        """In the year just fished."""
        gear = self._order.gear.get(procedure)
        return bool(gear and np.ndim(gear.legal))

    def share_open(self, procedure: int, closed: Bools) -> Floats:
        # A fleet that lands nothing goes by the fish that it meets.
        per_fish = sum(each.landed + 1e-30 * each.selectivity for each in self.biology)
        by_cell = per_fish * (self.state[procedure] + 1e-100)
        by_area = by_cell.reshape(len(by_cell), len(closed), -1, by_cell.shape[-1]).sum(axis=2)
        return (by_area * ~closed).sum(axis=1) / by_area.sum(axis=1)

    def landed_by_cell(self, fleet: int) -> Floats:
        """The numbers that a fleet landed this year."""
        landed = np.zeros_like(self.state)
        for place, (numbers, season) in enumerate(zip(self._starts, self._year, strict=True)):
            m, each = self._natural_mortality(place), self._biology_of_each(place)
            kept = np.array(np.broadcast_arrays(*(own.kept[fleet] for own in each)))
            exposed = exposure(m, season.cell_f, self.dynamics.pope)
            landed += numbers * exposed * kept * season.fleet_f[:, None, fleet]
        return landed

    def surveyed_by_cell(self, place: int) -> Floats:
        """The numbers that a survey selected this year."""
        survey = self._surveys[place]
        season, elapsed = self.cycle.structure.locate(survey.timing)
        alive = self._starts[season] * np.exp(-elapsed * self._natural_mortality(season))
        alive *= escape_fishing(self._year[season].cell_f, elapsed, self.dynamics.pope)
        alive *= self.cycle.settled[self.cycle.season(season), None]
        return alive * survey.selectivity[:, self._members]

    def _settle(self) -> None:
        if lag := self.stock.recruitment_lag:
            self._recruit(self._ssb[-lag])
        else:  # Until a later season's spawners are known, last year's stand in for them.
            self._recruit(self._ssb[-1] if self._spawning else self._expected_ssb())

    def _feed_predators(self) -> dict[str, Floats]:
        """Take them on to next year, and return this year's columns."""
        web, now = self.dynamics.food_web, self._predators
        self._predators = web.a_year_on(now, self.state, self.biology[0].weight, self._members)
        return web.columns(now)

    def _pass_seasons(self) -> Floats:
        """What a fleet has not taken rolls on to the next season in which it fishes."""
        aim, unlimited = self._order.aim, self._order.aim == np.inf
        left, catch = np.zeros_like(aim), np.zeros_like(aim)
        for shares in self.dynamics.season_shares.T[..., None]:
            left += shares * np.where(unlimited, 0.0, aim)
            taken = self._pass_season(np.where(unlimited, np.inf, left * (shares > 0)))
            left, catch = left - taken, catch + taken
        # The seasons' catches add up to a whole quota only to rounding.
        return np.where(unlimited | (left > 0), np.minimum(catch, aim), aim)

    def _pass_season(self, aim: Floats) -> Floats:
        """Fish for `aim` in the year's next season, and return the catch."""
        season, start = len(self._year), self.state
        if season == self._spawning and self._circular:
            fished = self._fish_and_recruit(aim)
        else:
            if season and season == self._spawning and not self.stock.recruitment_lag:
                self._recruit(self._expected_ssb())
            fished = self._fish(aim, keep=self._seasons.detailed)
        if self._seasons.detailed:
            self._starts.append(start)
        self._year.append(fished)
        self.state = fished.next_numbers
        return fished.catch

    def _fish_and_recruit(self, aim: Floats) -> Block:
        """The secant method finds the SSB whose recruits lead to the fishing that leaves that SSB.

        A replicate stops when it has converged, whatever its neighbours do.
        """
        ssb, usual = self._spawners, self._recruits
        step = last_gap = np.zeros_like(self.f)
        for _ in range(_MOST_PASSES):
            fished = self._fish(aim, keep=True)
            left = functools.reduce(np.add, self._seasons.by_area(0, [*self._year, fished]))
            error = np.abs(self._curve.expected(left) * self._deviation - self._recruits)
            moving = error > _TOLERANCE * np.maximum(usual, self._recruits)
            if not moving.any():
                break
            gap = left - ssb
            fall = last_gap - gap
            length = np.divide(step, fall, out=np.ones_like(gap), where=step * fall > 0)
            ahead = np.maximum(ssb + np.minimum(length, 10.0) * gap, left / 2 * (length > 1))
            step, last_gap = np.where(moving, ahead - ssb, 0.0), gap
            ssb = np.where(moving, ahead, ssb)
            self._recruit(ssb)
        require_converged(int(moving.sum()))
        self._f_at_spawning = fished.cell_f
        return fished

    def _fish(self, aim: Floats, keep: bool) -> Block:
        season = len(self._year)
        limit, biology = self._greatest_f(season)[None], self._biology_of_each(season)
        if self._order.limit is not None:
            limit = np.minimum(self._order.limit[:, season], limit)
        return self._seasons.fish(self.state, aim, limit, biology, self._year, self._movement, keep)

    def _biology_of_each(self, season: int) -> list[SeasonOfBiology]:
        """By procedure, or one for all."""
        each, gear = self._biologies[season], self._order.gear
        lanes = enumerate(each * (len(self.state) // len(each)) if gear else each)
        return [gear[lane].applied_to(own) if lane in gear else own for lane, own in lanes]

    def _natural_mortality(self, season: int) -> Floats:
        """`(procedure, cell, replicate)`, where one procedure may stand for all."""
        return np.array([each.natural_mortality for each in self._biologies[season]])

    def _greatest_f(self, season: int) -> Floats:
        """A fleet's yearly rate, at its most selected age, is at most max_f."""
        most_selected, max_f = self.biology[season].most_selected, float(self.dynamics.max_f)
        if self.dynamics.pope:
            return np.full_like(most_selected, max_f)
        return max_f * self.cycle.structure.durations[season] / most_selected

    def _recruit(self, ssb: Floats) -> None:
        self._spawners = ssb
        self._recruits = np.multiply(
            self._curve.expected(ssb), self._deviation, np.empty_like(self.f)
        )
        np.multiply(self._recruits[:, None], self._shares, out=self.state[:, self.cycle.first_ages])

    def _expected_ssb(self) -> Floats:
        """This season's, if any fishing before spawning is as last year. Recruits add none."""
        outputs, alive = self.biology[self._spawning].spawning_output[None], self.state
        if self._m_before:
            outputs = outputs * np.exp(-self._m_before * self._natural_mortality(self._spawning))
        if self._circular:
            alive = alive * escape_fishing(self._f_at_spawning, self._f_before, self.dynamics.pope)
        if len(outputs) == 1:
            return sum_over_cells(alive, outputs[0])
        return np.vstack(list(map(sum_over_cells, alive[:, None], outputs)))
