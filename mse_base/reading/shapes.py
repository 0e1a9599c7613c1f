"""The shapes of table: series by year, values by age, and ages read by true age."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mse_base.arrays import Bools, Floats, Ints
from mse_base.errors import InputError, InputWarning, require, unknown
from mse_base.reading.grid import UNDIVIDED, Divisions, read_grid
from mse_base.reading.in_memory import File, as_file
from mse_base.reading.records import ABSENT, Records, melt
from mse_base.reading.words import age_of, find_name, loose

_USUALLY_BESIDE = re.compile(r"^n(_(?!a$)|$)|^n?e(ff|ss)|sample|total|sum|mean|bar|cv|ssb|^fleet$")


@dataclass(frozen=True, eq=False)
class Series:
    """Columns over consecutive years, NaN where missing. Names are in lower case, `_` for space."""

    source: str
    years: Ints
    columns: dict[str, Floats]
    records: Records = field(repr=False)

    def find(self, name: str) -> str | None:
        """The key of `columns` that is `name`, however it was spelt."""
        return find_name(name, self.columns)

    def cells(self, name: str) -> Records:
        found = self._found(name)
        return self.records.named(found if found in self.records.names else "")

    def column(
        self,
        name: str,
        complete: bool = False,
        years: Ints | None = None,
        needed: Bools | bool = True,
    ) -> Floats:
        """One column, over `years` if they are given.

        `complete` refuses a missing value, in the places of its divisions that are `needed`.
        """
        found = self._found(name)
        years = self.years if years is None else years
        values = _over(self.source, self.years, self.columns[found], years, complete)
        if complete and (holes := np.isnan(values) & needed).any():
            cells = self.cells(name)
            row, *places = np.argwhere(holes)[0]
            hole = {"year": years[row]} | dict(zip(cells.grid.divisions, places, strict=False))
            hole = {key: at for key, at in hole.items() if cells.has(key)}
            there = np.all([cells.keys[key] == at for key, at in hole.items()], axis=0)
            cells.refuse(there, "is missing, but a number is needed")
            raise InputError(f"{self.source} has no value of {name} for {cells.in_words(hole)}.")
        return values

    def _found(self, name: str) -> str:
        found = self.find(name)
        if found is None:
            raise unknown(f"column of {self.source}", name, self.columns)
        return found


@dataclass(frozen=True, eq=False)
class ByAge:
    """`values` is `(year, age)`; or `(1, age)`, with `years` None, if it holds for all years.

    `extra` has a wide table's other columns, such as sample sizes, `(year,)`.
    """

    source: str
    years: Ints | None
    ages: Ints
    values: Floats
    extra: dict[str, Floats] = field(default_factory=dict)

    def over(self, years: Ints, ages: Ints | None = None, complete: bool = True) -> Floats:
        """The table for just these years. Unless `complete`, a year that it lacks is NaN."""
        if ages is not None:
            check_ages(self.source, self.ages, ages)
        if self.years is None:
            return np.repeat(self.values, len(years), axis=0)
        return _over(self.source, self.years, self.values, years, complete)


def read_series(
    path: str | File,
    *,
    sheet: str | None = None,
    gaps: bool = False,
    negative: bool = False,
    divisions: Divisions = UNDIVIDED,
) -> Series:
    """A table with a year column and one column per series, or its long form.

    `gaps` allows whole years to be left out, and `negative` allows values below 0.
    A column has further axes if the table has any of the `divisions`.
    """
    records = melt(read_grid(as_file(path), sheet, divisions=divisions), by_age=False)
    source = records.grid.source
    require(records.has("year"), f'{source} needs a column headed "year".')
    for key in ("age", "member"):
        require(not records.has(key), f"{source} is by {key}, where a series by year is needed.")
    records = records.where(records.keys["year"] != ABSENT)
    if not negative:
        check_range(records)
    years = records.axis("year", gaps)
    columns = {
        name or "value": cells.divided({"year": years}, complete=False)
        for name in records.names
        if len((cells := records.named(name)).values)
    }
    return Series(source, years, columns, records)


def read_by_age(
    path: str | File,
    *,
    sheet: str | None = None,
    name: str | Sequence[str] = (),
    gaps: bool = False,
    most: float = np.inf,
    positive: bool = False,
    beside: Sequence[str] = (),
) -> ByAge:
    """A table by age, or by year and age: wide, long or with years across.

    `name` picks a fleet or a column where there are several; of a list, the first found is used.
    `gaps` allows missing years and values. No value may be negative, or above `most`.
    `beside` names the columns that the caller will take from `extra`.
    """
    table = melt(read_grid(as_file(path), sheet), by_age=True)
    records = pick(table, [name] if isinstance(name, str) else name)
    return by_age(table, records, gaps=gaps, most=most, positive=positive, beside=beside)


def by_age(
    table: Records,
    records: Records,
    *,
    gaps: bool = False,
    most: float = np.inf,
    positive: bool = False,
    beside: Sequence[str] = (),
    needed: Mapping[str, Ints] | None = None,
) -> ByAge:
    """The `records` picked from a `table`. Its divisions, if any, are axes between year and age."""
    source = table.grid.source
    require(not records.has("member"), f"{source} is by member, where one table is needed.")
    check_range(records, most, positive)
    ages = records.axis("age")
    for column in np.unique(table.columns[table.keys["age"] == ABSENT]):
        warn_of_odd_heading(source, table.grid.header[column], "an age", beside)
    if not records.has("year"):
        return ByAge(source, None, ages, records.divided({"age": ages}, not gaps, needed)[None])
    years = records.axis("year", gaps)
    values = records.divided({"year": years, "age": ages}, not gaps, needed)
    others = table.where((table.keys["age"] == ABSENT) & np.isin(table.rows, records.rows))
    extra = {
        other: others.named(other).divided({"year": years}, complete=False)
        for other in map(table.names.__getitem__, np.unique(others.keys["name"]))
    }
    return ByAge(source, years, ages, values, extra)


def read_ageing_error(path: str | File, ages: Ints, sheet: str | None = None) -> Floats:
    """`(age read, true age)`, from a row for each age read and a column for each true age."""
    table = melt(read_grid(as_file(path), sheet), by_age=True)
    source = table.grid.source
    require(
        table.has("age") and not table.has("year") and "" not in table.names,
        f'{source} needs a column "age_read", then one for each true age, and no years.',
    )
    columns = []
    for age in ages:
        names = [name for name in table.names if age_of(name) == age]
        require(len(names) == 1, f"{source} needs one column for true age {age}, not {len(names)}.")
        cells = table.named(names[0])
        check_range(cells, most=1)
        check_ages(source, cells.axis("age"), ages)
        columns.append(cells.arrange({"age": ages}, complete=True))
    return np.column_stack(columns)


def pick(table: Records, wanted: Sequence[str]) -> Records:
    """The values by age that go under one of the names `wanted`, or the only ones there are."""
    source = table.grid.source
    require(
        table.has("age"),
        f'{source} has no ages. Head its columns 0, 1, 2, ..., or give it a column "age".',
    )
    aged = table.where(table.keys["age"] != ABSENT)
    if aged.has("year"):
        aged = aged.where(aged.keys["year"] != ABSENT)
    names = [table.names[code] for code in np.unique(aged.keys["name"])]
    # A lone column "female" does not hold for the males.
    lone = len(names) == 1 and not any(map(aged.with_names_as, table.grid.divisions))
    if lone and not (table.labelled and len(wanted) > 1):
        return aged
    for each in (*wanted, "value", "data"):
        if found := find_name(each, names):
            return aged.named(found)
    for kind in reversed(list(table.grid.divisions)):
        # Fleets are often named for areas, and one that is missing must not take the others'
        # values.
        if (kind != "area" or len(wanted) < 2) and (divided := aged.with_names_as(kind)):
            return divided
    if wanted:
        raise unknown(f"name in {source}", wanted[0], names)
    raise InputError(f"{source} holds {', '.join(names[:10])}, where one table is needed.")


def is_usually_beside(heading: str) -> bool:
    """Whether tables by age often have such a column, as they do a total or a sample size."""
    return bool(_USUALLY_BESIDE.search(loose(heading)))


def warn_of_odd_heading(source: str, heading: str, expected: str, beside: Sequence[str]) -> None:
    """A mistyped age or length would otherwise leave a table that is one column short."""
    if not (is_usually_beside(heading) or find_name(heading, beside)):
        message = f'{source}: "{heading}" is not {expected}. That column is not used.'
        warnings.warn(message, InputWarning, stacklevel=3)


def check_range(records: Records, most: float = np.inf, positive: bool = False) -> None:
    records.refuse(records.values < 0, "is negative")
    records.refuse(records.values > most, f"is above {most:g}")
    if positive:
        records.refuse(records.values == 0, "must be above 0")


def check_ages(source: str, found: Ints, ages: Ints) -> None:
    require(
        np.array_equal(found, ages),
        f"{source} has ages {found[0]}-{found[-1]}, but the other tables have "
        f"{ages[0]}-{ages[-1]}. Give them all the same ages.",
    )


def _over(source: str, found: Ints, values: Floats, years: Ints, complete: bool) -> Floats:
    span = f"{years[0]}-{years[-1]}"
    inside = np.isin(found, years)
    if complete and inside.sum() < len(years):
        raise InputError(
            f"{source}: year {np.setdiff1d(years, found)[0]} is missing. "
            f"It has {found[0]}-{found[-1]}, and {span} are needed."
        )
    given = ~np.isnan(values).reshape(len(found), -1).all(axis=1)
    if len(unused := found[given & ~inside]):
        listed = ", ".join(map(str, unused[:5])) + (", ..." if len(unused) > 5 else "")
        message = f"{source} has values for {listed}, outside the years {span}. They are not used."
        warnings.warn(message, InputWarning, stacklevel=3)
    result = np.full((len(years), *values.shape[1:]), np.nan)
    result[found[inside] - years[0]] = values[inside]
    return result
