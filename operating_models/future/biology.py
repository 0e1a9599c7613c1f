"""Future mortality, weights, fecundity and selectivity of an age-structured stock."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import require, unknown
from mse_base.settings import Fraction, NotNegative, Positive, Range
from operating_models.future.changes import Change, Onset, multipliers_at_age
from operating_models.future.known_biology import (
    CATCH_WEIGHTS,
    MORTALITY,
    SPAWNING_OUTPUT,
    WEIGHT,
    KnownBiology,
    KnownSettings,
    by_age_in,
)
from operating_models.future.season_of_biology import SeasonOfBiology
from operating_models.future.tables import Yearly
from operating_models.stock import AgeFleet, AgeStock, AnyStock, LifeCycle, Period

if TYPE_CHECKING:  # Reading a stock folder needs this module, and must not wait for Numba.
    from mse_base.kernels.draws import Draws

Cv = Annotated[float, Range(least=0, most=10)]
Average = Literal["fixed", "mean", "median"]
# The share of fish that take it: one, one for each age, or either of those by season.
Route = Fraction | dict[str, Fraction | tuple[Fraction, ...]] | tuple[Fraction, ...]
_OF_BIOMASS = ("msy_cv", "msy_change")
_OF_AREAS = ("movement", "movement_change", "movement_cv")


@dataclass(frozen=True, kw_only=True)
class DieOffs:
    """In any year, with this `probability`, the share `killed` of all ages dies besides M."""

    probability: Fraction
    killed: Annotated[float, Range(least=0, below=1)]


@dataclass(frozen=True, kw_only=True)
class SelectivityChange(Onset):
    """A fleet's new selectivity: `values` at each age, the old one moved some ages `older`, or a
    `table` by age or by year and age."""

    values: tuple[NotNegative, ...] | None = None
    older: float | None = None
    table: str | None = None


@dataclass(frozen=True, kw_only=True)
class BiologySettings:
    """`fixed` is the last year of the period. M follows `model` unless it has its own.

    What is `known` takes the place of those, and assessments are told of it. The changes come on
    top, and are hidden from them.
    """

    model: Literal["fixed", "mean", "median", "resampled"] = "mean"
    period: Period | None = None
    mortality_model: Average | None = None
    mortality_period: Period | None = None
    known: KnownSettings = field(default_factory=KnownSettings)
    mortality_change: Change | None = None
    weight_change: Change | None = None
    die_offs: DieOffs | None = None
    selectivity_model: Literal["mean", "resampled"] | None = None
    selectivity_period: Period | None = None
    selectivity_change: dict[str, SelectivityChange] = field(default_factory=dict)
    movement: dict[str, dict[str, Route]] = field(default_factory=dict)
    movement_change: Change | None = None
    movement_cv: Cv = 0.0
    assumed_mortality: Positive = 1.0
    assumed_weight: Positive = 1.0
    start_cv: Cv = 0.0
    start_ssb_cv: Cv = 0.0
    survival_cv: Cv = 0.0
    msy_cv: Cv = 0.0
    msy_change: Change | None = None

    def selectivity_rows(self, stock: AgeStock) -> slice:
        return stock.rows(self.selectivity_period or self.period, "biology.selectivity_period")

    def unused(self, stock: AnyStock) -> dict[str, str]:
        if not isinstance(stock, AgeStock):
            of_ages = set(vars(self)) - {*_OF_BIOMASS, "start_cv"}
            return dict.fromkeys(of_ages, f"{stock.name} is a biomass model, without ages")
        idle = dict.fromkeys(_OF_BIOMASS, f"{stock.name} is age-structured")
        if len(stock.structure.areas) == 1:
            idle |= dict.fromkeys(_OF_AREAS, f"{stock.name} has one area")
        elif stock.structure.movement is None and not self.movement:
            idle |= dict.fromkeys(_OF_AREAS[1:], f"no fish of {stock.name} move")
        if self.mortality_model is None:
            idle["mortality_period"] = "biology.mortality_model is not set"
        members = stock.members or (stock,)
        if self.selectivity_model is None:
            idle["selectivity_period"] = "biology.selectivity_model is not set"
        if not any(_selectivity_varies(member) for member in members):
            steady = f"the selectivity of {stock.name} is the same in every year"
            idle |= dict.fromkeys(("selectivity_model", "selectivity_period"), steady)
        if not any(np.ptp(member.natural_mortality, axis=0).any() for member in members):
            steady = f"of {stock.name} is the same in every year"
            idle |= dict.fromkeys(("mortality_model", "mortality_period"), f"the M {steady}")
            if not any(np.ptp(_tables(member), axis=-1).any() for member in members):
                idle |= dict.fromkeys(("model", "period"), f"the biology {steady}")
        if (
            self.selectivity_model
            and not self.selectivity_period
            and "selectivity_model" not in idle
        ):
            idle.pop("period", None)
        return idle


@dataclass(frozen=True, eq=False)
class Biology:
    """`pool` is `(quantity, stage, past year, member)`; each future year takes one of its years.

    Its quantities are M, weight, spawning output, and then each fleet's weight in the catch.
    `retention` is `(fleet, stage, member)`. `selectivity` is `(fleet, stage, past year and
    member)`, by the year it comes in, and its past year is drawn apart from the pool's. The trends
    are `(year, stage)`, or `(year, 1)`.
    """

    cycle: LifeCycle
    pool: Floats
    known: KnownBiology
    selectivity: dict[int, Floats]
    retention: Floats
    mortality_trend: Floats
    weight_trend: Floats
    die_offs: DieOffs | None

    @classmethod
    def of(cls, stock: AgeStock, settings: BiologySettings, years: range, landed: Floats) -> Self:
        """`landed` `(fleet,)` is the share of each fleet's kill that the scenario lets it land."""
        rows = stock.rows(settings.period, "biology.period")
        pool = stock.across(lambda member: _summary(_tables(member, rows), settings.model))
        if model := settings.mortality_model:
            own = stock.rows(
                settings.mortality_period or settings.period, "biology.mortality_period"
            )
            pool[MORTALITY] = stock.across(lambda each: _summary(each.seasonal_m[own].T, model))
        retention = stock.across(lambda member: future_of_fleets(member, "next_retention"))
        return cls(
            stock.cycle,
            np.ascontiguousarray(pool),
            KnownBiology.of(stock, settings.known, "biology.known", rows, years),
            _selectivities(stock, settings, years),
            retention * landed[:, None, None],
            multipliers_at_age(
                settings.mortality_change, years, "biology.mortality_change", stock, positive=True
            ),
            multipliers_at_age(settings.weight_change, years, "biology.weight_change", stock),
            settings.die_offs,
        )

    def draw(self, draws: "Draws", years: range) -> Iterator[list[SeasonOfBiology]]:
        past_years, count = self.pool.shape[2:]
        members, current = draws.distinct_members(count), self.selectivity[years.start]

        def drawn(stream: str, choices: int) -> Ints:
            own = members[None].repeat(len(years), axis=0)
            return own + count * draws.choice(stream, years, choices) if choices > 1 else own

        patterns = current.shape[-1] // count
        columns, selected = drawn("biology", past_years), drawn("selectivity", patterns)
        by_year = zip(self._die_offs(draws, years), self._pools(years), strict=True)
        for row, (die_off, (pool, is_new)) in enumerate(by_year):
            if years[row] in self.selectivity or patterns > 1 or is_new:
                current = self.selectivity.get(years[row], current)
                selectivity = current.take(selected[row], axis=-1)
                kept = selectivity * self.retention.take(members, axis=-1)
                seasons = _seasons(self.cycle, pool, selectivity, kept)
            yearly: dict[str, Any] = {"die_off": die_off[None], "columns": columns[row]}
            for name in ("mortality_trend", "weight_trend"):
                if len(trend := getattr(self, name)[row]) == 1:
                    yearly[name] = trend[0]
            yield [season._replace(**yearly) for season in seasons]

    def mean_at_age(self, numbers: Floats, year: int | None) -> Floats:
        """`(quantity, age)` over fish `(stage,)`, with what is known of any `year`."""
        pool = self.pool if year is None else self.known.applied_to(self.pool, year)
        usual = pool.mean(axis=(2, 3))
        by_age = (usual * numbers).reshape(len(usual), -1, self.cycle.ages)
        return by_age.sum(axis=1) / numbers.reshape(-1, self.cycle.ages).sum(axis=0)

    def _pools(self, years: range) -> Iterator[tuple[Floats, bool]]:
        """Each year's, with what is known and any trends by age, and whether it has changed."""
        trends = [(slice(WEIGHT), self.mortality_trend), (slice(WEIGHT, None), self.weight_trend)]
        by_age = [(quantities, trend) for quantities, trend in trends if trend.shape[1] > 1]
        pool, before = self.pool, None
        for row, year in enumerate(years):
            now = self.known.rows_in(year), [trend[row].tobytes() for _, trend in by_age]
            if is_new := now != before:
                pool, before = self.known.applied_to(self.pool, year), now
                for quantities, trend in by_age:
                    pool = pool.copy()
                    pool[quantities] *= trend[row, :, None, None]
            yield pool, is_new

    def _die_offs(self, draws: "Draws", years: range) -> Floats:
        """The M that they add, `(year, replicate)`."""
        if self.die_offs is None:
            return np.zeros((len(years), 1))
        happens = draws.uniform("die-offs", years) < self.die_offs.probability
        return happens * -np.log1p(-self.die_offs.killed)


def future_of_fleets(stock: AgeStock, table: str) -> Floats:
    """`(fleet, stage)`: each fleet's `next_selectivity` or `next_retention`, in its own areas."""
    by_stage = stock.cycle.by_stage
    return np.vstack([by_stage(getattr(each, table)[None], each.areas) for each in stock.fleets])


def past_biology(stock: AgeStock) -> Iterator[list[SeasonOfBiology]]:
    """The history's years, in the form of future ones."""
    by_stage, fleets = stock.cycle.by_stage, stock.fleets
    selectivity = _past_selectivity(stock)
    kept = selectivity * np.stack([by_stage(fleet.past_retention) for fleet in fleets], axis=-1)
    for tables, selected, landed in zip(_tables(stock).T, selectivity, kept, strict=True):
        yield _seasons(stock.cycle, *(each.T[..., None] for each in (tables, selected, landed)))


def _seasons(
    cycle: LifeCycle, pool: Floats, selectivity: Floats, kept: Floats
) -> list[SeasonOfBiology]:
    """With the pool's first column, and no changes."""
    pool, seasons = pool.reshape(*pool.shape[:2], -1), []
    for place, duration in enumerate(cycle.structure.durations):
        stages = cycle.season(place)
        own, selected, landed = (
            np.array(t[:, stages], order="C") for t in (pool, selectivity, kept)
        )
        season = SeasonOfBiology(
            past_mortality=own[MORTALITY],
            past_weight=own[WEIGHT],
            past_spawning_output=own[SPAWNING_OUTPUT],
            past_catch_weight=own[CATCH_WEIGHTS:],
            columns=np.zeros(1, np.int64),
            mortality_trend=1.0,
            weight_trend=1.0,
            die_off=np.zeros((1, 1)),
            years=duration * cycle.settled[stages],
            selectivity=selected,
            kept=landed,
            most_selected=np.maximum(selected.max(axis=1), 1e-200),
        )
        seasons.append(season)
    return seasons


def _tables(stock: AgeStock, rows: slice = slice(None)) -> Floats:
    """`(quantity, stage, year)`."""
    weights = [stock.weight, *(fleet.weight for fleet in stock.fleets)]
    weight, *in_catch = (stock.cycle.by_stage(each[rows]) for each in weights)
    tables = [stock.seasonal_m[rows], weight, stock.spawning_output[rows], *in_catch]
    return np.array(tables).transpose(0, 2, 1)


def _summary(tables: Floats, model: str) -> Floats:
    """The years to draw from, along the last axis."""
    if model in ("fixed", "resampled"):
        return tables[..., -1:] if model == "fixed" else tables
    return (np.median if model == "median" else np.mean)(tables, axis=-1, keepdims=True)


def _selectivity_varies(stock: AgeStock) -> bool:
    by_stage = stock.cycle.by_stage
    return any(
        (by_stage(each.selectivity) != by_stage(each.next_selectivity[None])).any()
        for each in stock.fleets
    )


def _past_selectivity(stock: AgeStock) -> Floats:
    """`(year, stage, fleet)`."""
    tables = [stock.cycle.by_stage(fleet.selectivity, fleet.areas) for fleet in stock.fleets]
    return np.stack(tables, axis=-1)


def _selectivities(stock: AgeStock, settings: BiologySettings, years: range) -> dict[int, Floats]:
    last = stock.across(lambda member: future_of_fleets(member, "next_selectivity"))
    if settings.selectivity_model == "resampled":
        rows = settings.selectivity_rows(stock)
        last = stock.across(lambda member: _past_selectivity(member)[rows].T)
        last = last.reshape(*last.shape[:2], -1)
    changes = []
    for name, change in settings.selectivity_change.items():
        key = f"biology.selectivity_change.{name}"
        if name != "all" and name not in stock.fleet_names:
            raise unknown("fleet", name, [*stock.fleet_names, "all"])
        for fleet, each in enumerate(stock.fleet_names):
            if each == name or (name == "all" and each not in settings.selectivity_change):
                steps = _steps(last[fleet], stock, stock.fleets[fleet], change, years, key)
                changes += [(year, fleet, new) for year, new in steps.items()]
    by_year = {years.start: last}
    for year, fleet, new in sorted(changes, key=lambda change: change[0]):
        last = by_year[year] = last.copy()
        last[fleet] = new
    return by_year


def _steps(
    old: Floats, stock: AgeStock, fleet: AgeFleet, change: SelectivityChange, years: range, key: str
) -> dict[int, Floats]:
    """A fleet's new selectivities `(stage, member)`, by the year in which each comes in."""
    given = [each for each in (change.values, change.older, change.table) if each is not None]
    require(len(given) == 1, f"{key} needs values or older, or else a table.")
    if change.table is None:
        return {change.first_year(years, key): _changed(old, stock, fleet.areas, change, key)}
    table = Yearly.read(change.table, f"{key}.table", stock, fleet=fleet.name)
    table = by_age_in(table, years, f"{key}.table")
    values = stock.cycle.by_stage(table.values.reshape(-1, *stock.cycle.shape), fleet.areas)
    require(values.any(axis=1).all(), f"{key}.table leaves no age selected.")
    if table.first is None:
        return {change.first_year(years, key): values.T}
    require(
        change.year is None and change.after is None,
        f"{key}.table has its own years. Leave out year and after.",
    )
    rows, places = np.unique(table.rows(years), return_index=True)
    return {
        years[at]: values[row, :, None] for row, at in zip(rows, places, strict=True) if row >= 0
    }


def _changed(
    old: Floats, stock: AgeStock, areas: tuple[str, ...] | None, change: SelectivityChange, key: str
) -> Floats:
    """`(stage, member)`. New values hold for every group, in the fleet's own areas."""
    ages, settled = stock.ages, stock.cycle.settled[:, None]
    if change.older is not None:
        moved, curves = ages - change.older, old.T.reshape(-1, len(ages))
        shifted = [np.interp(moved, ages, curve, left=0.0) for curve in curves]
        new = np.reshape(shifted, old.T.shape).T * settled
    else:
        values = np.array([change.values])
        require(
            values.size == len(ages), f"{key}.values needs one value for each of {len(ages)} ages."
        )
        new = stock.cycle.by_stage(values, areas).T
    require(new.any(axis=0).all(), f"{key} leaves no age selected.")
    return new
