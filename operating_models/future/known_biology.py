"""Biology that is given in tables, in the place of what the history would give."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputWarning, require, unknown
from operating_models.future.tables import Yearly
from operating_models.stock import AgeStock

# The quantities of a pool of biology, after which come the fleets' weights in the catch.
MORTALITY, WEIGHT, SPAWNING_OUTPUT, CATCH_WEIGHTS = range(4)
_MATURITY = -1
_SUSPECT_FACTOR = 5


@dataclass(frozen=True, kw_only=True)
class KnownSettings:
    """Tables of values at age. `spawning_output` is SSB per fish, and `catch_weight` is by fleet.

    Those two follow `weight` in proportion, unless they are given.
    """

    natural_mortality: str | None = None
    weight: str | None = None
    maturity: str | None = None
    spawning_output: str | None = None
    catch_weight: dict[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class KnownBiology:
    """`tables` are by quantity. `per_mature` `(stage, past year, member)` is SSB per mature fish,
    if maturity is among them."""

    tables: dict[int, Yearly]
    per_mature: Floats

    @classmethod
    def of(
        cls, stock: AgeStock, settings: KnownSettings, key: str, rows: slice, years: range | None
    ) -> Self:
        """`rows` are the years that it stands in for. Without future `years`, it cannot vary."""
        require(
            not (settings.maturity and settings.spawning_output),
            f"Give {key}.maturity or {key}.spawning_output, not both.",
        )
        tables = {}
        for quantity, name, table, fleet in _given(stock, settings, key):
            most = 1 if quantity == _MATURITY else np.inf
            found = Yearly.read(
                table, name, stock, fleet=fleet, most=most, positive=quantity == MORTALITY
            )
            tables[quantity] = _in_stages(stock, quantity, by_age_in(found, years, name), name)
            _warn_of_units(stock, quantity, tables[quantity], name)
        if _MATURITY not in tables:
            return cls(tables, np.zeros(0))
        per_mature = stock.across(lambda member: _per_mature(member, rows))[:, None]
        require(
            per_mature[tables[_MATURITY].values.any(axis=0)].all(),
            f"{key}.maturity has mature fish at ages where {stock.name} has no fecundity. "
            f"Give {key}.spawning_output instead.",
        )
        return cls(tables, per_mature)

    def rows_in(self, year: int) -> dict[int, int]:
        """Of the tables that have begun."""
        rows = {quantity: int(each.rows([year])[0]) for quantity, each in self.tables.items()}
        return {quantity: row for quantity, row in rows.items() if row >= 0}

    def applied_to(self, pool: Floats, year: int = 0) -> Floats:
        """`pool` is `(quantity, stage, past year, member)`."""
        given = {
            q: self.tables[q].values[row, :, None, None] for q, row in self.rows_in(year).items()
        }
        if not given:
            return pool
        new, weighed = pool.copy(), pool[WEIGHT] > 0
        if _MATURITY in given:
            new[SPAWNING_OUTPUT] = given.pop(_MATURITY) * self.per_mature
        if WEIGHT in given:
            growth = given[WEIGHT] / np.where(weighed, pool[WEIGHT], 1.0)
            new[SPAWNING_OUTPUT:] *= np.where(weighed, growth, 1.0)
        for quantity, values in given.items():
            new[quantity] = values
        return new


def by_fleet(
    stock: AgeStock, tables: Mapping[str, str | None], key: str
) -> Iterator[tuple[int, str, str]]:
    """The place, key and table of each fleet that has its own, or takes that of `all`."""
    for name in tables.keys() - {"all", *stock.fleet_names}:
        raise unknown(f"fleet in {key}:", name, [*stock.fleet_names, "all"])
    for place, fleet in enumerate(stock.fleet_names):
        name = fleet if tables.get(fleet) else "all"
        if table := tables.get(name):
            yield place, f"{key}.{name}", table


def by_age_in(table: Yearly, years: range | None, key: str) -> Yearly:
    """The table, if it is by age, and suits the projected `years` or the lack of them."""
    require(
        table.values.shape[1] > 1,
        f'{key} has no ages. Head its columns 0, 1, 2, ..., or give it a column "age".',
    )
    require(years or table.first is None, f"{key} is by year. Give one value for each age.")
    return table.within(years, key) if years else table


def _given(
    stock: AgeStock, settings: KnownSettings, key: str
) -> Iterator[tuple[int, str, str, str | None]]:
    names = {MORTALITY: "natural_mortality", WEIGHT: "weight", _MATURITY: "maturity"}
    for quantity, name in (names | {SPAWNING_OUTPUT: "spawning_output"}).items():
        if table := getattr(settings, name):
            yield quantity, f"{key}.{name}", table, None
    for place, name, table in by_fleet(stock, settings.catch_weight, f"{key}.catch_weight"):
        yield CATCH_WEIGHTS + place, name, table, stock.fleet_names[place]


def _in_stages(stock: AgeStock, quantity: int, table: Yearly, key: str) -> Yearly:
    """As a pool has it: M is each season's own, and only spawners in their season have output."""
    cycle = stock.cycle
    values = table.values * cycle.settled
    if quantity == MORTALITY:
        values = cycle.over_seasons(values)
    elif quantity in (_MATURITY, SPAWNING_OUTPUT):
        spawns = stock.spawning_output.reshape(-1, *cycle.shape).any(axis=(0, 1, 2, 4))
        values = values * np.broadcast_to(np.reshape(spawns, (-1, 1)), cycle.shape).ravel()
        values = cycle.only_in(stock.spawning[0], values)
        require(values.any(axis=1).all(), f"{key} leaves no fish to spawn in some years.")
        require(
            stock.recruitment_lag or not values[:, :: cycle.ages].any(),
            f"{key} must be 0 at age {stock.ages[0]}, or recruits would be their own parents.",
        )
    return Yearly(table.first, values)


def _per_mature(stock: AgeStock, rows: slice) -> Floats:
    """The mean over the years in which it has any."""
    fecundity = stock.female_share * stock.cycle.by_stage(stock.fecundity[rows])
    return fecundity.sum(axis=0) / np.maximum((fecundity > 0).sum(axis=0), 1)


def _warn_of_units(stock: AgeStock, quantity: int, table: Yearly, key: str) -> None:
    if quantity == _MATURITY:
        return
    if quantity in (MORTALITY, SPAWNING_OUTPUT):
        own = stock.seasonal_m if quantity == MORTALITY else stock.spawning_output
    else:
        owner = stock if quantity == WEIGHT else stock.fleets[quantity - CATCH_WEIGHTS]
        own = stock.cycle.by_stage(owner.weight[-1:])
    if (both := (own[-1] > 0) & (table.values[-1] > 0)).any():
        factor = float(np.median(table.values[-1, both] / own[-1, both]))
        if not 1 / _SUSPECT_FACTOR < factor < _SUSPECT_FACTOR:
            message = f"{key} is {factor:.3g} times the stock's own in {stock.last_year}."
            warnings.warn(f"{message} Is it in the stock's units?", InputWarning, stacklevel=2)
