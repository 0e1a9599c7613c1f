"""From a stock folder to a stock."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import InputWarning, require
from mse_base.reading import ByAge, Series, read_ageing_error, read_by_age, read_series
from mse_base.reading.words import find_name
from operating_models.stock import (
    AgeFleet,
    AgeStock,
    AnyStock,
    BiomassStock,
    Composition,
    Fleet,
    Growth,
    Survey,
)
from operating_models.stock.past_fishing import split_f, with_implied_f, with_implied_landings
from operating_models.stock_folder import layout as keys
from operating_models.stock_folder import life_history
from operating_models.stock_folder.agreement import warn_of_disagreements
from operating_models.stock_folder.layout import STOCK_FILE
from operating_models.stock_folder.locating import Shelf, stock_path
from operating_models.stock_folder.members import FUTURE, limits_of, with_members

_SAMPLE_SIZES = ("sample_size", "n_effective", "n")
_LARGEST_CV = 5


def load_stock(name_or_path: str | os.PathLike[str]) -> AnyStock:
    """A shipped stock by its name, or the stock in a folder."""
    folder = stock_path(name_or_path)
    layout = keys.read_layout(folder)
    about = {key: getattr(layout, key) for key in ("description", "source", "units", "defaults")}
    about["name"] = layout.name or folder.name
    if isinstance(layout, keys.LifeHistoryLayout):
        return life_history.ensemble(layout.life_history, about)
    shelf = Shelf(folder)
    stock: AnyStock
    if isinstance(layout, keys.AgeLayout):
        stock = _age_stock(layout, shelf, about)
    else:
        assert isinstance(layout, keys.BiomassLayout)
        stock = _biomass_stock(layout, shelf, about)
    warn_of_disagreements(stock)
    return with_members(stock, layout.members, shelf) if layout.members else stock


@dataclass(frozen=True)
class _Tables:
    """A folder's tables, held to the stock's years and ages."""

    shelf: Shelf
    years: Ints
    ages: Ints

    def at_age(self, given: keys.AtAge, key: str, owner: str | None = None) -> Floats:
        """`(year, age)` from a table, a list or a number. `owner` is a fleet or a survey."""
        limits = limits_of(key)
        if isinstance(given, str):
            names = [key] if owner is None else [owner, f"{owner}_{key}", key]
            return _by_age(self.shelf, given, name=names, **limits).over(self.years, self.ages)
        values = np.array(given, dtype=float)
        what = f"{STOCK_FILE}: {key}{f' of {owner}' if owner else ''}"
        require(
            values.shape in ((), self.ages.shape),
            f"{what} has {values.size} values, but there are {len(self.ages)} ages, "
            f"{self.ages[0]}-{self.ages[-1]}.",
        )
        require(values.max() <= limits["most"], f"{what} cannot be above {limits['most']:g}.")
        return np.full((len(self.years), len(self.ages)), values)

    def constant(self, given: keys.AtAge, key: str, owner: str | None = None) -> Floats:
        table = self.at_age(given, key, owner)
        require(
            (table == table[0]).all(), f"{given}: {key} cannot vary by year here. Give one row."
        )
        return table[0].copy()

    def composition(self, name: str | None, owner: str) -> Composition | None:
        if name is None:
            return None
        table = _by_age(self.shelf, name, name=owner, gaps=True)
        headings = (f"{prefix}{word}" for word in _SAMPLE_SIZES for prefix in ("", f"{owner}_"))
        found = next(filter(None, (find_name(each, table.extra) for each in headings)), "")
        require(found, f'{table.source} needs the columns "year" and "sample_size", then the ages.')
        sizes = ByAge(table.source, table.years, table.ages[:1], table.extra[found][:, None])
        require(not (sizes.values < 0).any(), f"{table.source} has a negative sample size.")
        proportions = table.over(self.years, self.ages, complete=False)
        return Composition(proportions, sizes.over(self.years, complete=False)[:, 0])

    def by_fleet(self, name: str | None, fleets: Mapping[str, keys.Entry]) -> dict[str, Floats]:
        if name is None:
            return {fleet: np.zeros(len(self.years)) for fleet in fleets}
        table = _series(self.shelf, name)
        columns = _columns(table, fleets, "fleet")
        return {fleet: table.column(columns[fleet], True, self.years) for fleet in fleets}

    def indices(self, name: str | None, surveys: Mapping[str, keys.Entry]) -> dict[str, Any]:
        """Each survey's index and CV."""
        require(
            bool(name) == bool(surveys),
            f"{STOCK_FILE}: give both surveys and indices (the table of their values), or neither.",
        )
        if name is None:
            return {}
        table = _series(self.shelf, name, gaps=True)
        found = {}
        for survey, column in _columns(table, surveys, "survey").items():
            cv = _cv_column(table, column, len(surveys))
            if cv and (table.columns[cv] > _LARGEST_CV).any():
                message = f'{table.source}: "{cv}" goes above {_LARGEST_CV}. Write 20% as 0.2.'
                warnings.warn(message, InputWarning, stacklevel=2)
            found[survey] = {
                "index": table.column(column, years=self.years),
                "cv": table.column(cv, years=self.years) if cv else None,
            }
        return found


def _by_age(shelf: Shelf, table: str, **options: Any) -> ByAge:
    path, sheet = shelf.find(table)
    return read_by_age(path, sheet=sheet, **options)


def _series(shelf: Shelf, table: str, gaps: bool = False) -> Series:
    path, sheet = shelf.find(table)
    return read_series(path, sheet=sheet, gaps=gaps)


def _cv_column(table: Series, column: str, surveys: int) -> str | None:
    return table.find(f"{column}_cv") or (table.find("cv") if surveys == 1 else None)


def _columns(table: Series, entries: Mapping[str, keys.Entry], kind: str) -> dict[str, str]:
    """The column of each fleet or survey. A lone one may have a lone column of any name."""
    headings = {name: entry.column or name for name, entry in entries.items()}
    values = [name for name in table.columns if name != "cv" and not name.endswith("_cv")]
    if len(entries) == len(values) == 1 and not table.find(*headings.values()):
        return dict.fromkeys(entries, values[0])
    found = {name: table.find(heading) or heading for name, heading in headings.items()}
    require(
        len(set(found.values())) == len(found),
        f"Two {kind}s would share a column of {table.source}. Give one of them a `column`.",
    )
    unused = [name for name in values if name not in found.values() and name != "total"]
    if unused and set(found.values()) <= set(table.columns):
        message = f'{table.source}: "{unused[0]}" is not a {kind} in {STOCK_FILE}, and is not used.'
        warnings.warn(message, InputWarning, stacklevel=2)
    return found


def _age_stock(layout: keys.AgeLayout, shelf: Shelf, about: dict[str, Any]) -> AgeStock:
    numbers = _by_age(shelf, layout.numbers, name="numbers")
    require(numbers.years is not None, f'{numbers.source} needs a column headed "year".')
    assert numbers.years is not None
    tables = _Tables(shelf, numbers.years, numbers.ages)
    weight = tables.at_age(layout.weight, "weight")
    maturity = tables.at_age(layout.maturity, "maturity")
    fecundity = weight if layout.fecundity is None else tables.at_age(layout.fecundity, "fecundity")
    lag = layout.recruitment_lag
    stock = AgeStock(
        **about,
        years=numbers.years,
        ages=numbers.ages,
        numbers=numbers.values,
        natural_mortality=tables.at_age(layout.natural_mortality, "natural_mortality"),
        weight=weight,
        maturity=maturity,
        fecundity=fecundity,
        fleets=_age_fleets(layout, tables, weight),
        surveys=_age_surveys(layout, tables),
        recruitment_lag=int(numbers.ages[0]) if lag is None else lag,
        female_share=layout.female_share,
        spawning_fraction=layout.spawning_fraction,
        fishing_before_spawning=layout.fishing_before_spawning,
        plus_group=layout.plus_group,
        catch_equation=layout.catch_equation,
        growth=_growth(layout, tables),
        ageing_error=_ageing_error(layout.ageing_error, tables),
    )
    if layout.landings is None:
        return with_implied_landings(stock)
    has_f = layout.f or any(fleet.f_at_age for fleet in layout.fleets.values())
    return stock if has_f else with_implied_f(stock)


def _age_fleets(layout: keys.AgeLayout, tables: _Tables, weight: Floats) -> tuple[AgeFleet, ...]:
    apical = {name: entry for name, entry in layout.fleets.items() if not entry.f_at_age}
    require(
        bool(layout.f) == bool(apical) or (layout.landings and apical == layout.fleets),
        f"{STOCK_FILE}: give each fleet's F once: in the table f, or as its f_at_age. "
        "With landings alone, the Fs of all fleets are worked out.",
    )
    landings = tables.by_fleet(layout.landings, layout.fleets)
    f = tables.by_fleet(layout.f, apical)
    fleets = []
    for name, entry in layout.fleets.items():
        column = entry.column or name
        require(
            (entry.selectivity is None) != (entry.f_at_age is None),
            f"{STOCK_FILE}: fleet {name} needs either a selectivity or an f_at_age.",
        )
        if entry.selectivity is None:
            f[name], selectivity = split_f(tables.at_age(entry.f_at_age or "", "f_at_age", column))
        else:
            selectivity = tables.at_age(entry.selectivity, "selectivity", column)
        given = {key: getattr(entry, key) for key in FUTURE if getattr(entry, key) is not None}
        future: dict[str, Any] = {key: tables.constant(given[key], key, column) for key in given}
        retention = tables.at_age(entry.retention, "retention", column)
        own = None if entry.weight is None else tables.at_age(entry.weight, "weight", column)
        fleet = AgeFleet(
            name=name,
            landings=landings[name],
            f=f[name],
            selectivity=selectivity,
            weight=weight if own is None else own,
            retention=entry.retention if isinstance(entry.retention, float) else retention,
            age_composition=tables.composition(entry.age_composition, column),
            **future,
        )
        require(fleet.next_selectivity.any(), f"Fleet {name} selects no age in the last year.")
        fleets.append(fleet)
    return tuple(fleets)


def _age_surveys(layout: keys.AgeLayout, tables: _Tables) -> tuple[Survey, ...]:
    observed = tables.indices(layout.indices, layout.surveys)
    return tuple(
        Survey(
            name=name,
            **observed[name],
            selectivity=tables.constant(entry.selectivity, "selectivity", entry.column or name),
            timing=entry.timing,
            measure=entry.measure,
            age_composition=tables.composition(entry.age_composition, entry.column or name),
        )
        for name, entry in layout.surveys.items()
    )


def _growth(layout: keys.AgeLayout, tables: _Tables) -> Growth | None:
    if layout.length is None:
        require(layout.length_cv is None, f"{STOCK_FILE}: length_cv needs a length at age.")
        return None
    return Growth(tables.constant(layout.length, "length"), layout.length_cv or Growth.cv)


def _ageing_error(name: str | None, tables: _Tables) -> Floats | None:
    if name is None:
        return None
    path, sheet = tables.shelf.find(name)
    return read_ageing_error(path, tables.ages, sheet)


def _biomass_stock(layout: keys.BiomassLayout, shelf: Shelf, about: dict[str, Any]) -> BiomassStock:
    require(layout.landings and layout.f, f"{STOCK_FILE}: a biomass stock needs landings and f.")
    table = _series(shelf, layout.biomass)
    column = next(iter(table.columns)) if len(table.columns) == 1 else "biomass"
    tables = _Tables(shelf, table.years, np.arange(0))
    landings = tables.by_fleet(layout.landings, layout.fleets)
    f = tables.by_fleet(layout.f, layout.fleets)
    observed = tables.indices(layout.indices, layout.surveys)
    return BiomassStock(
        **about,
        years=table.years,
        biomass=table.column(column, complete=True),
        msy=layout.msy,
        k=layout.k,
        shape=layout.shape,
        fleets=tuple(Fleet(name=name, landings=landings[name], f=f[name]) for name in landings),
        surveys=tuple(
            Survey(name=name, **observed[name], timing=entry.timing, measure=entry.measure)
            for name, entry in layout.surveys.items()
        ),
    )
