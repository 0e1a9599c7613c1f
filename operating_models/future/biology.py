"""Future mortality, weights, fecundity and selectivity of an age-structured stock."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import require, unknown
from mse_base.kernels.draws import Draws
from mse_base.settings import Fraction, NotNegative, Positive, Range
from operating_models.future.changes import Change, Onset, multipliers
from operating_models.future.year_of_biology import YearOfBiology
from operating_models.stock import AgeStock, AnyStock, Period

Cv = Annotated[float, Range(least=0, most=10)]
Average = Literal["fixed", "mean", "median"]
MORTALITY, WEIGHT, SPAWNING_OUTPUT, CATCH_WEIGHTS = range(4)
_OF_BIOMASS = ("msy_cv", "msy_change")


@dataclass(frozen=True, kw_only=True)
class DieOffs:
    """In any year, with this `probability`, the share `killed` of all ages dies besides M."""

    probability: Fraction
    killed: Annotated[float, Range(least=0, below=1)]


@dataclass(frozen=True, kw_only=True)
class SelectivityChange(Onset):
    """A fleet's new selectivity: `values` at each age, or the old one moved some ages `older`."""

    values: tuple[NotNegative, ...] | None = None
    older: float | None = None


@dataclass(frozen=True, kw_only=True)
class BiologySettings:
    """`fixed` is the last year of the period. M follows `model` unless it has its own."""

    model: Literal["fixed", "mean", "median", "resampled"] = "mean"
    period: Period | None = None
    mortality_model: Average | None = None
    mortality_period: Period | None = None
    mortality_change: Change | None = None
    weight_change: Change | None = None
    die_offs: DieOffs | None = None
    selectivity_change: dict[str, SelectivityChange] = field(default_factory=dict)
    assumed_mortality: Positive = 1.0
    assumed_weight: Positive = 1.0
    start_cv: Cv = 0.0
    msy_cv: Cv = 0.0
    msy_change: Change | None = None

    def unused(self, stock: AnyStock) -> dict[str, str]:
        if not isinstance(stock, AgeStock):
            of_ages = set(vars(self)) - {*_OF_BIOMASS, "start_cv"}
            return dict.fromkeys(of_ages, f"{stock.name} is a biomass model, without ages")
        idle = dict.fromkeys(_OF_BIOMASS, f"{stock.name} is age-structured")
        if self.mortality_model is None:
            idle["mortality_period"] = "biology.mortality_model is not set"
        members = stock.members or (stock,)
        if not any(np.ptp(member.natural_mortality, axis=0).any() for member in members):
            steady = f"of {stock.name} is the same in every year"
            idle |= dict.fromkeys(("mortality_model", "mortality_period"), f"the M {steady}")
            if not any(np.ptp(_tables(member), axis=-1).any() for member in members):
                idle |= dict.fromkeys(("model", "period"), f"the biology {steady}")
        return idle


@dataclass(frozen=True, eq=False)
class Biology:
    """`pool` is `(quantity, age, past year, member)`; each future year takes one of its years.

    Its quantities are M, weight, spawning output, and then each fleet's weight in the catch.
    `selectivity` and `retention` are `(fleet, age, member)`, the former by the year it comes in.
    """

    pool: Floats
    selectivity: dict[int, Floats]
    retention: Floats
    mortality_trend: Floats
    weight_trend: Floats
    die_offs: DieOffs | None

    @classmethod
    def of(cls, stock: AgeStock, settings: BiologySettings, years: range, landed: Floats) -> Self:
        """`landed` `(fleet,)` is the share of each fleet's kill that the scenario lets it land."""
        rows = stock.rows(settings.period, "biology.period")
        pool = stock.across(lambda member: _summary(_tables(member)[..., rows], settings.model))
        if model := settings.mortality_model:
            own = stock.rows(
                settings.mortality_period or settings.period, "biology.mortality_period"
            )
            pool[MORTALITY] = stock.across(
                lambda each: _summary(each.natural_mortality[own].T, model)
            )
        retention = stock.across(lambda member: [fleet.next_retention for fleet in member.fleets])
        return cls(
            np.ascontiguousarray(pool),
            _selectivities(stock, settings, years),
            retention * landed[:, None, None],
            multipliers(settings.mortality_change, years, "biology.mortality_change"),
            multipliers(settings.weight_change, years, "biology.weight_change"),
            settings.die_offs,
        )

    def draw(self, draws: Draws, years: range) -> Iterator[YearOfBiology]:
        quantities, ages, past_years, count = self.pool.shape
        pool, members = self.pool.reshape(quantities, ages, -1), draws.distinct_members(count)
        columns = members[None].repeat(len(years), axis=0)
        if past_years > 1:
            columns = columns + count * draws.choice("biology", years, past_years)
        for row, die_off in enumerate(self._die_offs(draws, years)):
            if (changed := self.selectivity.get(years[row])) is not None:
                selectivity = changed.take(members, axis=-1)
                kept = selectivity * self.retention.take(members, axis=-1)
            yield YearOfBiology(
                past_mortality=pool[MORTALITY],
                past_weight=pool[WEIGHT],
                past_spawning_output=pool[SPAWNING_OUTPUT],
                past_catch_weight=pool[CATCH_WEIGHTS:],
                columns=columns[row],
                mortality_trend=self.mortality_trend[row],
                weight_trend=self.weight_trend[row],
                die_off=die_off[None],
                selectivity=selectivity,
                kept=kept,
            )

    def _die_offs(self, draws: Draws, years: range) -> Floats:
        """The M that they add, `(year, replicate)`."""
        if self.die_offs is None:
            return np.zeros((len(years), 1))
        happens = draws.uniform("die-offs", years) < self.die_offs.probability
        return happens * -np.log1p(-self.die_offs.killed)


def _tables(stock: AgeStock) -> Floats:
    """`(quantity, age, year)`."""
    tables = [stock.natural_mortality, stock.weight, stock.spawning_output]
    return np.array(tables + [fleet.weight for fleet in stock.fleets]).transpose(0, 2, 1)


def _summary(tables: Floats, model: str) -> Floats:
    """The years to draw from, along the last axis."""
    if model in ("fixed", "resampled"):
        return tables[..., -1:] if model == "fixed" else tables
    return (np.median if model == "median" else np.mean)(tables, axis=-1, keepdims=True)


def _selectivities(stock: AgeStock, settings: BiologySettings, years: range) -> dict[int, Floats]:
    last = stock.across(lambda member: [fleet.next_selectivity for fleet in member.fleets])
    changes = []
    for name, change in settings.selectivity_change.items():
        key = f"biology.selectivity_change.{name}"
        if name != "all" and name not in stock.fleet_names:
            raise unknown("fleet", name, [*stock.fleet_names, "all"])
        for fleet, each in enumerate(stock.fleet_names):
            if each == name or (name == "all" and each not in settings.selectivity_change):
                new = _changed(last[fleet], stock.ages, change, key)
                changes.append((change.first_year(years, key), fleet, new))
    by_year = {years.start: last}
    for year, fleet, new in sorted(changes, key=lambda change: change[0]):
        last = by_year[year] = last.copy()
        last[fleet] = new
    return by_year


def _changed(old: Floats, ages: Ints, change: SelectivityChange, key: str) -> Floats:
    require((change.values is None) != (change.older is None), f"{key} needs values or older.")
    if change.older is not None:
        moved = ages - change.older
        new = np.transpose([np.interp(moved, ages, member, left=0.0) for member in old.T])
    else:
        new = np.array(change.values)[:, None]
        require(
            len(new) == len(ages), f"{key}.values needs one value for each of {len(ages)} ages."
        )
    require(new.any(axis=0).all(), f"{key} leaves no age selected.")
    return new
