"""A stock with numbers at age, which may be divided by group, area and season.

A table is `(year, age)`, and then holds for all of those. Or it is `(year, season, area, group,
age)`, where any of the middle axes may have one place for all.
"""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse_base.arrays import Bools, Floats, Ints
from mse_base.errors import InputError
from operating_models.stock.common import Composition, Fleet, Growth, Measure, Stock, Survey
from operating_models.stock.cycle import LifeCycle

MAX_AGES = 150
MAX_STAGES = 50_000
CatchEquation = Literal["baranov", "pope"]
_BIOLOGY = ("natural_mortality", "weight", "maturity", "fecundity")


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeFleet(Fleet):
    """F at age is `f * selectivity`, in its `areas`. Of the fish killed, `retention` is landed.

    `f` may be `(year, season)`. It is a yearly rate, or under Pope the season's harvest rate. The
    future keeps the last year's selectivity and retention, unless it has its own, which are tables
    without the axis of years. It spreads its catch over the seasons as of late, unless it has
    `season_shares`. `dead_weight` is the mean of all that it will kill, if discards are lighter.
    Its landings are weights, even if the source had them `fitted_in_numbers`, as a refit will.
    """

    selectivity: Floats
    weight: Floats
    retention: Floats | float = 1.0
    age_composition: Composition | None = None
    length_composition: Composition | None = None
    future_selectivity: Floats | None = None
    future_retention: Floats | None = None
    dead_weight: Floats | None = None
    areas: tuple[str, ...] | None = None
    season_shares: Floats | None = None
    fitted_in_numbers: bool = False

    @property
    def next_selectivity(self) -> Floats:
        return self.selectivity[-1] if self.future_selectivity is None else self.future_selectivity

    @property
    def next_retention(self) -> Floats:
        return self.past_retention[-1] if self.future_retention is None else self.future_retention

    @property
    def past_retention(self) -> Floats:
        if np.ndim(self.retention) > 1:
            return np.asarray(self.retention)
        return np.full((len(self.weight), self.weight.shape[-1]), self.retention)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class AgeStock(Stock):
    """`numbers` `(year, age)` are at the start of each year, and the first age's as they settle.

    A stock with groups or areas has them as `numbers_by_cell` `(year, area, group, age)` too.
    SSB = sum of numbers * female_share * maturity * fecundity * survival to spawning. For SSB in
    weight, `fecundity` is the weight at spawning. `spawning_fraction` of the year's M acts before
    spawning, and the same share of F unless `fishing_before_spawning` differs. The first age in
    year y comes from the SSB of year y - `recruitment_lag`. `ageing_error` is
    `(age read, true age)`. `fbar_ages` are the first and last age of a mean F.
    """

    ages: Ints
    fleets: tuple[AgeFleet, ...]
    numbers: Floats
    natural_mortality: Floats
    weight: Floats
    maturity: Floats
    fecundity: Floats
    recruitment_lag: int
    female_share: float = 1.0
    spawning_fraction: float = 0.0
    fishing_before_spawning: float | None = None
    plus_group: bool = True
    catch_equation: CatchEquation = "baranov"
    growth: Growth | None = None
    ageing_error: Floats | None = None
    numbers_by_cell: Floats | None = None
    fbar_ages: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(2 <= len(self.ages) <= MAX_AGES, f"it needs 2 to {MAX_AGES} ages")
        self._check((np.diff(self.ages) == 1).all(), "its ages must be consecutive")
        self._check_array("numbers", self.numbers, (len(self.years), len(self.ages)))
        self._check_structure()
        for name in _BIOLOGY:
            self._check_table(name, getattr(self, name))
        for fleet in self.fleets:
            self._check_fleet(fleet)
        for survey in self.surveys:
            given = np.empty(0) if survey.selectivity is None else survey.selectivity
            self._check_table(f"the selectivity of {survey.name}", given, axes=slice(2, None))
            self._check_areas(f"the survey {survey.name}", survey.areas)
        sampled: list[AgeFleet | Survey] = [*self.fleets, *self.surveys]
        for each in sampled:
            self._check(
                self.growth or not each.length_composition,
                f"the length_composition of {each.name} needs the stock's length at age",
            )
        self._check(self.natural_mortality.min() > 0, "natural_mortality must be above 0")
        self._check(self.maturity.max() <= 1, "maturity cannot be above 1")
        self._check(0 < self.female_share <= 1, "female_share must be above 0 and at most 1")
        self._check_spawning()
        first, last = self.fbar_ages or self.ages[:2]
        self._check(
            self.ages[0] <= first <= last <= self.ages[-1],
            f"fbar_ages must be a first and a last age within {self.ages[0]}-{self.ages[-1]}",
        )

    @property
    def pope(self) -> bool:
        return self.catch_equation == "pope"

    @functools.cached_property
    def cycle(self) -> LifeCycle:
        return life_cycle(self.structure, len(self.ages), self.plus_group)

    @property
    def fished_fraction(self) -> float:
        """The share of the year's F that acts before spawning."""
        before = self.fishing_before_spawning
        return self.spawning_fraction if before is None else before

    @property
    def spawning(self) -> tuple[int, float, float]:
        """The season, and the shares of its M and of its F that act before spawning."""
        season, elapsed = self.structure.locate(self.spawning_fraction)
        return season, elapsed, self.structure.locate(self.fished_fraction)[1]

    @functools.cached_property
    def bycatch(self) -> Bools:
        lands = np.array([fleet.next_retention.any() for fleet in self.fleets])
        return ~lands & lands.any()

    @property
    def fbar_rows(self) -> range:
        """The places of `fbar_ages` among the ages; empty if there are none."""
        first, last = self.fbar_ages or (self.ages[0], self.ages[0] - 1)
        return range(first - self.ages[0], last - self.ages[0] + 1)

    # These are `(year, stage)`, which for a simple stock is `(year, age)`.

    @property
    def seasonal_m(self) -> Floats:
        return self.cycle.over_seasons(self.cycle.by_stage(self.natural_mortality))

    @property
    def seasonal_f(self) -> Floats:
        return self.f_of_all(self.fleets)

    def f_of(self, fleet: AgeFleet) -> Floats:
        efforts = self.efforts_of(fleet).repeat(self.cycle.cells, axis=1)
        return efforts * self.cycle.by_stage(fleet.selectivity, fleet.areas)

    def f_of_all(self, fleets: Iterable[AgeFleet]) -> Floats:
        total = functools.reduce(np.add, map(self.f_of, fleets))
        return np.minimum(total, 1.0) if self.pope else total

    @property
    def spawning_output(self) -> Floats:
        """SSB per fish that is alive at spawning. It is zero in the other seasons."""
        maturity, fecundity = map(self.cycle.by_stage, (self.maturity, self.fecundity))
        return self.cycle.only_in(self.spawning[0], self.female_share * maturity * fecundity)

    @property
    def stage_numbers(self) -> Floats:
        return self.starting_numbers if self.cycle.seasons == 1 else self.through_years()[0]

    # The rest are by year.

    def efforts_of(self, fleet: Fleet) -> Floats:
        """A harvest rate is already that of its season."""
        return fleet.f.reshape(len(self.years), -1) * self.structure.durations ** (not self.pope)

    @property
    def starting_numbers(self) -> Floats:
        """`(year, cell)`."""
        by_cell = self.numbers if self.numbers_by_cell is None else self.numbers_by_cell
        return by_cell.reshape(len(self.years), -1)

    def seasonal_survival(self, least_spared: float = -np.inf) -> Floats:
        """`(year, stage)`. Fishing spares at least that share, whatever Pope's harvest rate."""
        spared = escape_fishing(self.seasonal_f, 1.0, self.pope)
        return np.exp(-self.seasonal_m) * np.maximum(spared, least_spared)

    def through_years(self) -> tuple[Floats, Floats]:
        """Numbers `(year, stage)`, and `(year, cell)` what each year leaves for the next."""
        survival = self.seasonal_survival()
        stages, following = self.cycle.through_year(self.starting_numbers.T, survival.T)
        return stages.T, following.T

    @property
    def f_at_age(self) -> Floats:
        """`(year, group and age)`."""
        numbers = self.stage_numbers.T if len(self.structure.areas) > 1 else None
        return self.cycle.f_at_age(self.f_of_all(self.directed_fleets).T, numbers).T

    @property
    def fbar(self) -> Floats:
        f = self.f_of_all(self.directed_fleets)
        return self.cycle.fbar(f.T, self.fbar_rows, self.stage_numbers.T)[0]

    @property
    def f(self) -> Floats:
        return self.f_at_age.max(axis=1)

    @property
    def recruitment(self) -> Floats:
        return self.numbers[:, 0]

    @property
    def biomass(self) -> Floats:
        return self.biomass_by_cell.sum(axis=1)

    @property
    def biomass_by_cell(self) -> Floats:
        return self.starting_numbers * self.cycle.by_stage(self.weight)[:, self.cycle.season(0)]

    @property
    def ssb(self) -> Floats:
        return self.ssb_by_cell.sum(axis=1)

    @property
    def ssb_by_cell(self) -> Floats:
        season, *before = self.spawning
        return self.alive_at(season, *before) * self.spawning_output[:, self.cycle.season(season)]

    def alive_at(self, season: int, m_before: float, f_before: float) -> Floats:
        """`(year, cell)`, after those shares of a season's M and F."""
        stages = self.cycle.season(season)
        alive = np.exp(-m_before * self.seasonal_m[:, stages]) * self.cycle.settled[stages]
        if f_before:
            alive *= escape_fishing(self.seasonal_f[:, stages], f_before, self.pope)
        return self.stage_numbers[:, stages] * alive

    def abundance(self, selectivity: Floats, timing: float, measure: Measure) -> Floats:
        """What a survey of `selectivity` `(cell,)` indexes, before catchability and error.

        One of SSB counts the spawners of each area in which it selects any fish.
        """
        if measure == "ssb":
            return (self.ssb_by_cell * self.areas_selected(selectivity)).sum(axis=1)
        season, elapsed = self.structure.locate(timing)
        selected = self.alive_at(season, elapsed, elapsed) * selectivity
        if measure == "biomass":
            selected *= self.cycle.by_stage(self.weight)[:, self.cycle.season(season)]
        return selected.sum(axis=1)

    def areas_selected(self, selectivity: Floats) -> Floats:
        """1 in all cells of each area where a `selectivity` `(cell,)` is not all zero."""
        return self.cycle.by_cell(self.cycle.by_area(selectivity[None])[0, :, None, None] > 0) * 1.0

    def _check_table(self, what: str, values: Floats, axes: slice = slice(None)) -> None:
        """`axes` are those that it has, of year, season, area, group and age."""
        full = tuple([len(self.years), *self.cycle.shape][axes])
        plain = (*full[: axes.start is None], full[-1])
        pairs = zip(values.shape, full, strict=False)
        middle = range(axes.start is None, len(full) - 1)
        allowed = tuple(n if n == 1 and k in middle else size for k, (n, size) in enumerate(pairs))
        divided = values.ndim == len(full) and not self.structure.simple
        self._check_array(what, values, allowed if divided else plain)

    def _check_structure(self) -> None:
        structure, (seasons, *cells) = self.structure, self.cycle.shape
        self._check(
            seasons * self.cycle.cells <= MAX_STAGES,
            f"seasons x areas x groups x ages is over the limit of {MAX_STAGES:,}",
        )
        for shares in (structure.movement, structure.conversion):
            self._check(
                shares is None or shares.shape[-3] == len(self.ages),
                "its movement and changes of group need a share for each age",
            )
        if self.growth:
            lengths = self.growth.length.shape
            self._check(lengths in (tuple(cells[1:]), self.ages.shape), "length must be by age")
        if self.cycle.cells > len(self.ages) or self.numbers_by_cell is not None:
            given = np.empty(0) if self.numbers_by_cell is None else self.numbers_by_cell
            self._check_array("numbers_by_cell", given, (len(self.years), *cells))
            self._check(
                np.allclose(given.sum(axis=(1, 2)), self.numbers, rtol=1e-9, atol=0),
                "numbers_by_cell must add up to numbers",
            )
        self._check(
            all(member.structure is structure for member in self.members),
            "the members of an ensemble must share its structure",
        )

    def _check_fleet(self, fleet: AgeFleet) -> None:
        name, seasons = fleet.name, self.cycle.seasons
        self._check(fleet.f.shape[1:] in ((), (seasons,)), f"the F of {name} must be by season")
        self._check_areas(f"the fleet {name}", fleet.areas)
        for what in ("selectivity", "weight"):
            self._check_table(f"the {what} of {name}", getattr(fleet, what))
        self._check_table(f"the retention of {name}", fleet.past_retention)
        dead = [] if fleet.dead_weight is None else [fleet.dead_weight]
        for future in (fleet.next_selectivity, fleet.next_retention, *dead):
            self._check_table(f"the future of {name}", future, axes=slice(1, None))
        if not self.structure.simple:
            self._check(
                self.cycle.by_stage(fleet.next_selectivity[None], fleet.areas).any(),
                f"the fleet {name} fishes nowhere: its last selectivity is 0 in all its areas",
            )
        if (shares := fleet.season_shares) is not None:
            self._check_array(f"the seasons of {name}", shares, (seasons,))
            self._check(
                abs(shares.sum() - 1) < 1e-9,
                f"the shares of the seasons of {name} add up to {shares.sum():g}, and not to 1",
            )

    def _check_areas(self, what: str, areas: tuple[str, ...] | None) -> None:
        if areas is None:
            return
        self._check(areas, f"{what} has no area. Name one, or leave the key out for all")
        try:
            self.structure.within(areas)
        except InputError as error:
            raise InputError(f"Stock {self.name}, {what}: {error}") from None

    def _check_spawning(self) -> None:
        self._check(
            0 <= self.spawning_fraction <= 1 and 0 <= self.fished_fraction <= 1,
            "spawning_fraction and fishing_before_spawning must be 0 to 1",
        )
        season = self.spawning[0]
        self._check(
            self.structure.locate(self.fished_fraction)[0] == season,
            "fishing_before_spawning must be in the same season as spawning_fraction",
        )
        self._check(
            0 <= self.recruitment_lag < len(self.years),
            "recruitment_lag must be at least 0, and shorter than the history",
        )
        if not self.recruitment_lag:
            self._check(
                not self.spawning_output[:, self.cycle.first_ages].any(),
                "with a recruitment_lag of 0 the first age cannot spawn, as it would be its own "
                "parent",
            )
            self._check(
                all(group.settles >= season for group in self.structure.groups),
                "with a recruitment_lag of 0 no group can settle before the season of spawning, "
                f"{self.structure.seasons[season].name}",
            )


# The members of an ensemble share one, and its transitions.
life_cycle = functools.lru_cache(maxsize=16)(LifeCycle)


def pulse_share(timing: float) -> float:
    """The share of Pope's mid-season catch that is gone by `timing`."""
    return 0.5 if timing == 0.5 else float(timing > 0.5)


def escape_fishing(f: Floats, timing: float, pope: bool) -> Floats:
    """The share of fish that fishing has spared by `timing`, a fraction of the season."""
    return 1.0 - pulse_share(timing) * f if pope else np.exp(-timing * f)


def exposure(m: Floats, f: Floats, pope: bool) -> Floats:
    """The share of a season's fish that the fleets meet: its mean, or under Pope half-way."""
    return np.exp(-m / 2) if pope else -np.expm1(-(m + f)) / (m + f)
