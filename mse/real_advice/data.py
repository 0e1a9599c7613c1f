"""A table of real catches, indices and TACs, as the series that a procedure reads."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mse.real_advice.controls import control_of
from mse.real_advice.samples import RealSamples
from mse.simulation.feed import column_of
from mse_base.arrays import Floats
from mse_base.errors import InputError, InputWarning, require
from mse_base.reading import read_series
from mse_base.reading.in_memory import File
from mse_base.reading.words import find_name
from procedures.observations import Source

TAC, CATCH = ("tac", ""), ("catch", "")
COLUMNS = (
    "catch, catch_<fleet>, index_<survey>, tac and other earlier advice, such as advised_effort"
)

# Published tables are rounded; a greater difference from the study's history is a revision.
_ROUNDING = 0.01
# More than a late report explains: probably another unit, or another stock.
OTHER_CATCH = 0.25


@dataclass(frozen=True, eq=False)
class RealData:
    """Each source's values by year. A year without an observation is absent.

    `advised` has the earlier advice beyond one TAC, by kind and by fleet or area.
    """

    name: str
    values: dict[Source, dict[int, float]]
    advised: dict[Source, dict[int, float]] = field(default_factory=dict)
    samples: RealSamples = field(default_factory=RealSamples)

    @classmethod
    def read(cls, path: File, sheet: str | None, known: list[Source]) -> Self:
        """Columns take the spelling of the `known` sources; a known survey needs no prefix."""
        table = read_series(path, sheet=sheet, gaps=True)
        values: dict[Source, dict[int, float]] = {}
        unused = []
        for column, numbers in table.columns.items():
            source = _source_of(column, known)
            if source is None:
                unused.append(column)
                continue
            require(
                source not in values, f"{table.source} has two columns for {column_of(source)}."
            )
            values[source] = by_year(int(table.years[0]), numbers)
        require(
            any(years for source, years in values.items() if source != TAC),
            f"{table.source} has no catch or index. Head its columns year, {COLUMNS}.",
        )
        fleets = [name for kind, name in (*known, *values) if kind == "catch" and name]
        advised = {}
        for column in list(unused):
            if control := control_of(column, list(dict.fromkeys(fleets))):
                advised[control] = by_year(int(table.years[0]), table.columns[column])
                unused.remove(column)
        if totals := _total_tacs(advised):
            values[TAC] = _agreeing(table.source, values.get(TAC, {}), totals)
        if unused:
            warn(f"{table.source}: {', '.join(unused)} not used. The columns read are {COLUMNS}.")
        return cls(table.source, values, advised)

    def after(self, history: Mapping[Source, dict[int, float]]) -> Self:
        """With the study's sources, in its order, and its history where the table has none."""
        if extra := [column_of(each) for each in self.values if each not in history]:
            warn(f"{self.name}: {', '.join(extra)} not used, as the study had no such data.")
        for source, past in history.items():
            given = self.values.get(source, {})
            revised = [
                y for y in given if y in past and abs(given[y] - past[y]) > _ROUNDING * past[y]
            ]
            if revised:
                warn(
                    f"{self.name} revises {column_of(source)} in {len(revised)} of the study's "
                    f"years: {revised[0]} is {given[revised[0]]:g}, and was {past[revised[0]]:g}. "
                    "The new values are used; check that they are on the scale that was tested."
                )
        merged = {source: past | self.values.get(source, {}) for source, past in history.items()}
        return replace(self, values=merged)

    def with_total_catch(self, fleets: list[str]) -> Self:
        """Where `catch` is not given, it is the sum of `fleets` if they have all reported."""
        each = [self.values.get(("catch", fleet), {}) for fleet in fleets]
        total = dict(self.values.get(CATCH, {}))
        for year in set.intersection(*map(set, each)) if each else ():
            summed = float(sum(catches[year] for catches in each))
            require(
                summed <= total.setdefault(year, summed) * (1 + _ROUNDING),
                f"{self.name}: in {year} the fleets add up to {summed:g}, "
                f"but catch is {total[year]:g}.",
            )
        only = {("catch", fleets[0]): total | each[0]} if len(fleets) == 1 else {}
        return replace(self, values=self.values | only | {CATCH: total})

    def named(self, kind: str) -> list[str]:
        """The surveys with an "index", or the fleets with a "catch"."""
        return [name for each, name in self.values if each == kind and name]

    @property
    def first_year(self) -> int:
        series = [min(years) for source, years in self.values.items() if years and source != TAC]
        return min(
            series + [year for each in self.samples.sources.values() for year in each.by_year]
        )

    @property
    def last_years(self) -> dict[Source, int]:
        """Of each catch and index that has a value."""
        return {each: max(years) for each, years in self.values.items() if years and each != TAC}

    def up_to(self, source: Source, last: int) -> Floats:
        given = self.values.get(source, {})
        return np.array([given.get(year, np.nan) for year in range(self.first_year, last + 1)])

    def catch_up_to(self, source: Source, last: int, every_year: bool) -> Floats:
        column, given = column_of(source), self.values.get(source, {})
        require(given, f"The procedure reads the {column}. Add that column to {self.name}.")
        for year in range(self.first_year, last + 1) if every_year else ():
            if year not in given:
                raise InputError(
                    f"The procedure reads the {column} up to {last}, and {self.name} "
                    f"has none for {year}."
                )
        return self.up_to(source, last)


def by_year(first_year: int, values: Floats) -> dict[int, float]:
    years = enumerate(values.ravel().tolist(), first_year)
    return {year: value for year, value in years if np.isfinite(value)}


def _total_tacs(advised: Mapping[Source, dict[int, float]]) -> dict[int, float]:
    by_fleet = [tacs for (kind, _), tacs in advised.items() if kind == "tac"]
    years = sorted({year for tacs in by_fleet for year in tacs})
    return {year: sum(tacs.get(year, 0.0) for tacs in by_fleet) for year in years}


def _agreeing(name: str, stated: dict[int, float], totals: dict[int, float]) -> dict[int, float]:
    for year, total in totals.items():
        require(
            abs(stated.get(year, total) - total) <= _ROUNDING * total,
            f"{name}: in {year} the TACs by fleet add up to {total:g}, but tac is "
            f"{stated.get(year, total):g}.",
        )
    return stated | totals


def _source_of(column: str, known: list[Source]) -> Source | None:
    spellings = {name: (kind, name) for kind, name in known if kind == "index"}
    spellings |= {column_of(source): source for source in (TAC, CATCH, *known)}
    spellings["landings"] = CATCH
    if found := find_name(column, spellings):
        return spellings[found]
    kind, _, name = column.partition("_")
    return (kind, name or kind) if kind in ("index", "catch") else None


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
