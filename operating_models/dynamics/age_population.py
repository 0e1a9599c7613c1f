"""Age-structured dynamics."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Floats
from mse_base.kernels.draws import Draws
from operating_models.dynamics.age_year import Block, Rules, pass_year
from operating_models.dynamics.census import census_of
from operating_models.dynamics.population import Design, Outcome, require_converged
from operating_models.future.biology import Biology
from operating_models.future.changes import Deviations
from operating_models.future.recruitment import Recruitment
from operating_models.stock import LARGEST_F, AgeStock, escape_fishing

# Recruits may come from spawners that this year's fishing has thinned, while that fishing depends
# a little on the recruits. Each pass gains two digits or so.
_PASSES = 6


@dataclass(frozen=True, eq=False)
class AgeDynamics:
    """`states` `(year, age, member)` and `f` `(year, member)` end with the first projected year's
    numbers and the last historical year's F. `ssb` has the years that are yet to give recruits."""

    stock: AgeStock
    biology: Biology
    recruitment: Recruitment
    start_error: Deviations
    pope: bool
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
    alive = stock.numbers[-1] * np.exp(-stock.natural_mortality[-1])
    alive *= escape_fishing(stock.f_at_age[-1], 1.0, stock.pope)
    following = np.append(0.0, alive[:-1])
    following[-1] += stock.plus_group * alive[-1]
    return np.vstack([stock.numbers, following])[-years:]


def past_f(stock: AgeStock, pope: bool) -> Floats:
    """Apical F, or the harvest rate that spares as many fish if `pope`, whatever the stock's."""
    if pope == stock.pope:
        return stock.f
    return -np.expm1(-stock.f) if pope else -np.log(np.maximum(1 - stock.f, np.exp(-LARGEST_F)))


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
        members = draws.members(dynamics.f.shape[1])
        start = dynamics.states[-1].take(members, axis=1)
        for age, numbers in enumerate(() if dynamics.start_error.absent else start):
            numbers *= dynamics.start_error.with_mean_one(draws, "start", years[:1], age)[0]
        self.state = np.repeat(start[None], procedures, axis=0)
        self.f = np.tile(dynamics.f[-1][members], (procedures, 1))
        self._ssb = list(dynamics.ssb[:, members])
        self._curve = dynamics.recruitment.curve_for(draws)
        self._deviations = iter(dynamics.recruitment.multipliers(draws, years))
        self._biologies = dynamics.biology.draw(draws, years)
        distinct = draws.distinct_members(dynamics.f.shape[1])
        self._census = census_of(self.stock, surveys, distinct, dynamics.pope)
        self._numbers = self._f_at_age = np.empty((0, 0, 0))
        self._circular = bool(self.stock.fished_fraction) and not self.stock.recruitment_lag
        if self._circular:
            self.keep_ages()

    def keep_ages(self) -> None:
        """From now on, remember each year's numbers and F at age, for samples of them."""
        self._f_at_age = np.zeros_like(self.state)

    def begin_year(self) -> None:
        self.biology, self._deviation = next(self._biologies), next(self._deviations)
        lag = self.stock.recruitment_lag
        self._recruit(self._ssb[-lag] if lag else self._expected_ssb())

    def advance(self, intended: Floats) -> Outcome:
        for _ in range(_PASSES if self._circular else 0):
            self._recruit(self._fish(self.state.copy(), intended)[1][0])
        if self._f_at_age.size:
            self._numbers = self.state.copy()
        recruitment = self.state[:, 0].copy()
        catch, (ssb, biomass, *abundance) = self._fish(self.state, intended)
        self._ssb = [*self._ssb[1:], ssb]
        return Outcome(ssb, biomass, recruitment, self.f, catch, abundance)

    def landed_at_age(self, fleet: int, catch: Floats) -> Floats:
        """In proportion to the numbers that a fleet landed this year; 0 where it landed none."""
        mortality = self.biology.natural_mortality
        if self.dynamics.pope:
            exposed = np.exp(-mortality / 2)
        else:
            exposed = -np.expm1(-(mortality + self._f_at_age)) / (mortality + self._f_at_age)
        return self._numbers * exposed * self.biology.kept[fleet] * (catch[:, None, fleet] > 0)

    def surveyed_at_age(self, place: int) -> Floats:
        """The numbers that a survey selected this year."""
        timing = self._surveys[place].timing
        alive = self._numbers * np.exp(-timing * self.biology.natural_mortality)
        alive *= escape_fishing(self._f_at_age, timing, self.dynamics.pope)
        return alive * self._census.selectivity[place - len(self._surveys)]

    def _recruit(self, ssb: Floats) -> None:
        np.multiply(self._curve.expected(ssb), self._deviation, out=self.state[:, 0])

    def _expected_ssb(self) -> Floats:
        """This year's, if any fishing before spawning is as last year. The first age adds none."""
        stock, alive, output = self.stock, self.state, self.biology.spawning_output
        if stock.spawning_fraction:
            output = output * np.exp(-stock.spawning_fraction * self.biology.natural_mortality)
        if self._circular:
            alive = alive * escape_fishing(
                self._f_at_age, stock.fished_fraction, self.dynamics.pope
            )
        ssb = alive[:, 1] * output[1]
        for age in range(2, len(output)):
            ssb += alive[:, age] * output[age]
        return ssb

    def _fish(self, numbers: Floats, intended: Floats) -> tuple[Floats, Floats]:
        """The catch and the census. `numbers` become next year's."""
        (procedures, _, replicates), census = numbers.shape, self._census
        self.f = np.empty((procedures, replicates))
        counts = np.empty((len(census.measure), procedures, replicates))
        block = Block(numbers, intended, np.empty_like(intended), counts, self.f, self._f_at_age)
        rules = Rules(self.dynamics.pope, float(self.dynamics.max_f), self.stock.plus_group)
        require_converged(pass_year(block, self.biology, census, rules))
        return block.catch, counts
