"""A folder's tables, held to the stock's years, ages and divisions."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import InputWarning, listing, require
from mse_base.reading import ByAge, Series, read_series
from mse_base.reading.grid import UNDIVIDED, Divisions, read_grid
from mse_base.reading.records import ABSENT, Records, melt
from mse_base.reading.shapes import by_age, pick
from mse_base.reading.words import find_name
from operating_models.stock import MAX_AGES, MAX_HISTORY, SIMPLE, Composition, Structure
from operating_models.stock.age_stock import MAX_STAGES
from operating_models.stock_folder import forms
from operating_models.stock_folder import layout as keys
from operating_models.stock_folder.layout import STOCK_FILE
from operating_models.stock_folder.locating import Shelf

Areas = tuple[str, ...] | None
_SAMPLE_SIZES = ("sample_size", "n_effective", "n")
_LARGEST_CV = 5


def limits_of(quantity: str) -> dict[str, Any]:
    most = 1.0 if quantity.endswith(("maturity", "retention")) else np.inf
    return {"most": most, "positive": quantity == "natural_mortality"}


@dataclass(frozen=True)
class Tables:
    """`labels` are what the tables call the seasons, areas and groups."""

    shelf: Shelf
    years: Ints
    ages: Ints
    structure: Structure = SIMPLE
    labels: Divisions = field(default_factory=dict)
    # Many fleets may share a table.
    _read: dict[str, Records] = field(default_factory=dict)

    def at_age(
        self,
        given: keys.AtAge,
        key: str,
        form: forms.Form = forms.AXES,
        owner: str | None = None,
        areas: Areas = None,
        season: int | None = None,
    ) -> Floats:
        """As the stock holds it. `owner` is a fleet or a survey, with its `areas` and `season`."""
        table = self.on_all_axes(given, key, owner, areas, season)
        if season is not None and table.shape[1] > 1:
            table = table[:, [season]]
        source = given if isinstance(given, str) else STOCK_FILE
        return forms.held(table, form, len(self.years), f"{source}: {key}")

    def on_all_axes(
        self,
        given: keys.AtAge,
        key: str,
        owner: str | None = None,
        areas: Areas = None,
        season: int | None = None,
    ) -> Floats:
        """From a table, a list or a number, or those by name. What is not needed may be zero."""
        limits, what = limits_of(key), f"{STOCK_FILE}: {key}{f' of {owner}' if owner else ''}"
        needed = {"area": np.flatnonzero(self.structure.within(areas))}
        needed |= {} if season is None else {"season": np.array([season])}
        if isinstance(given, Mapping):
            each = {n: self.on_all_axes(one, key, owner, areas, season) for n, one in given.items()}
            return self._joined(each, needed, what)
        if isinstance(given, str):
            names = [key] if owner is None else [owner, f"{owner}_{key}", key]
            table = self.records(given)
            found = by_age(table, pick(table, names), needed=needed, **limits)
            years = self.years[:1] if found.years is None else self.years
            return forms.on_all_axes(np.nan_to_num(found.over(years, self.ages)))
        values = np.array(given, dtype=float)
        require(
            values.shape in ((), self.ages.shape),
            f"{what} has {values.size} values, but there are {len(self.ages)} ages, "
            f"{self.ages[0]}-{self.ages[-1]}.",
        )
        require(values.max() <= limits["most"], f"{what} cannot be above {limits['most']:g}.")
        return np.full((1, 1, 1, 1, len(self.ages)), values)

    def records(self, name: str) -> Records:
        if name not in self._read:
            grid = read_grid(*self.shelf.find(name), divisions=self.labels)
            self._read[name] = melt(grid, by_age=True)
        return self._read[name]

    def composition(self, name: str | None, owner: str) -> Composition | None:
        if name is None:
            return None
        whole = self.records(name)
        records = pick(whole, [owner])
        for kind in filter(records.has, self.labels):
            records.refuse(
                records.keys[kind] != ABSENT,
                f"is for one {kind}, but an age composition is of all the year's fish together",
            )
        table = by_age(whole, records, gaps=True)
        headings = (f"{prefix}{word}" for word in _SAMPLE_SIZES for prefix in ("", f"{owner}_"))
        found = next(filter(None, (find_name(each, table.extra) for each in headings)), "")
        require(found, f'{table.source} needs the columns "year" and "sample_size", then the ages.')
        sizes = ByAge(table.source, table.years, table.ages[:1], table.extra[found][:, None])
        require(not (sizes.values < 0).any(), f"{table.source} has a negative sample size.")
        proportions = table.over(self.years, self.ages, complete=False)
        return Composition(proportions, sizes.over(self.years, complete=False)[:, 0])

    def by_fleet(
        self, name: str | None, fleets: Mapping[str, keys.Entry], areas: Mapping[str, Areas]
    ) -> dict[str, Floats]:
        """Each fleet's series on all axes. It needs values only in its `areas`."""
        if name is None:
            return {fleet: np.zeros((len(self.years), 1, 1, 1, 1)) for fleet in fleets}
        table, found = series(self.shelf, name, divisions=self.labels), {}
        for fleet, column in _columns(table, fleets, "fleet").items():
            within, cells = self.structure.within(areas.get(fleet)), table.cells(column)
            by_area = "area" in cells.keys and cells.has("area")
            if by_area:
                elsewhere = ~within[cells.keys["area"]] & (cells.values > 0)
                cells.refuse(elsewhere, f"is outside the areas of {fleet} in {STOCK_FILE}")
            values = table.column(column, True, self.years, within[:, None] if by_area else True)
            found[fleet] = np.nan_to_num(values).reshape((*values.shape, 1, 1, 1, 1)[:5])
        return found

    def indices(
        self,
        name: str | None,
        surveys: Mapping[str, keys.Entry],
        areas: Mapping[str, Areas],
        seasons: Mapping[str, int],
    ) -> dict[str, Any]:
        """Each survey's index and CV."""
        require(
            bool(name) == bool(surveys),
            f"{STOCK_FILE}: give both surveys and indices (the table of their values), or neither.",
        )
        if name is None:
            return {}
        table, found = series(self.shelf, name, gaps=True, divisions=self.labels), {}
        for survey, column in _columns(table, surveys, "survey").items():
            cv = _cv_column(table, column, len(surveys))
            if cv and (table.columns[cv] > _LARGEST_CV).any():
                message = f'{table.source}: "{cv}" goes above {_LARGEST_CV}. Write 20% as 0.2.'
                warnings.warn(message, InputWarning, stacklevel=2)
            where = areas.get(survey), seasons.get(survey, 0)
            found[survey] = {
                "index": self._index(table, column, *where),
                "cv": self._index(table, cv, *where) if cv else None,
            }
        return found

    def _index(self, table: Series, column: str, areas: Areas, season: int) -> Floats:
        """A survey has one value a year, so a division can only repeat what stock.yaml says."""
        cells = table.cells(column)
        covered: dict[str, Any] = {
            "season": [season],
            "area": np.flatnonzero(self.structure.within(areas)),
        }
        covered["group"] = np.arange(len(self.structure.groups))
        for kind in filter(cells.has, self.labels):
            other = (cells.keys[kind] != covered[kind][0]) | (len(covered[kind]) > 1)
            cells.refuse(
                other & ~np.isnan(cells.values),
                f"is not for just the {kind} that its survey has in {STOCK_FILE}. Make a survey "
                f"for each {kind}",
            )
        values = table.column(column, years=self.years)
        return np.fmax.reduce(values.reshape(len(values), -1), axis=1)

    def _joined(self, tables: dict[str, Floats], needed: Mapping[str, Ints], what: str) -> Floats:
        """One table from those of each season, area or group."""
        names = {kind: self.structure.names(kind) for kind in self.labels}
        kinds = [kind for kind in names if tables and tables.keys() <= set(names[kind])]
        require(
            len(kinds) == 1,
            f"{what} is given for {listing(tables) or 'nothing'}, which must be the names of the "
            "groups, of the areas or of the seasons, and of only one of those.",
        )
        kind, axis = kinds[0], forms.AXES.index(kinds[0])
        for place in needed.get(kind, range(len(names[kind]))):
            require(names[kind][place] in tables, f"{what} has no value for {names[kind][place]}.")
        parts = [tables.get(name, np.zeros((1,) * 5)) for name in names[kind]]
        own = [part.take([k % part.shape[axis]], axis) for k, part in enumerate(parts)]
        return np.concatenate(np.broadcast_arrays(*own), axis)


def read_numbers(
    shelf: Shelf, name: str, structure: Structure, labels: Divisions
) -> tuple[Tables, Floats]:
    """The numbers on all axes. They set the years and ages of the other tables."""
    tables = Tables(shelf, np.arange(0), np.arange(0), structure, labels)
    table = tables.records(name)
    found = by_age(table, as_settled(pick(table, ["numbers"]), structure))
    require(found.years is not None, f'{found.source} needs a column headed "year".')
    assert found.years is not None
    require(
        len(found.years) <= MAX_HISTORY and len(found.ages) <= MAX_AGES,
        f"{found.source} is over the limit of {MAX_HISTORY} years and {MAX_AGES} ages.",
    )
    require(
        np.prod(structure.shape) * len(found.ages) <= MAX_STAGES,
        f"{STOCK_FILE}: seasons x areas x groups x ages is over the limit of {MAX_STAGES:,}.",
    )
    return replace(tables, years=found.years, ages=found.ages), forms.on_all_axes(found.values)


def as_settled(numbers: Records, structure: Structure) -> Records:
    """Of numbers by season, those of the first, but the first age's in its season of settling."""
    if "season" not in numbers.keys or not numbers.has("season"):
        return numbers
    source, own = numbers.grid.source, numbers.keys
    settles = np.array([group.settles for group in structure.groups])
    require(
        numbers.has("group") or len(set(settles)) == 1,
        f"{source} is by season, so it must be by group too: they settle in different seasons.",
    )
    numbers.refuse(own["season"] == ABSENT, "has no season, but other rows have one")
    taken = own["season"] == np.where(own["age"] == own["age"].min(), settles[own["group"]], 0)
    for key in ("year", "age"):
        lost = np.setdiff1d(own[key], own[key][taken])
        numbers.refuse(
            np.isin(own[key], lost),
            f"is of a later season, and its {key} has no numbers at the start of the year or, for "
            "the first age, in the season of settling",
        )
    return replace(numbers, keys=own | {"season": np.full(len(taken), ABSENT)}).where(taken)


def series(
    shelf: Shelf, table: str, gaps: bool = False, divisions: Divisions = UNDIVIDED
) -> Series:
    path, sheet = shelf.find(table)
    return read_series(path, sheet=sheet, gaps=gaps, divisions=divisions)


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
