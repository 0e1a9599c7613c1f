"""A table of any layout as one list of values, each with its member, year, age and name."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse_base.arrays import Bools, Floats, Ints
from mse_base.errors import InputError, InputWarning, require, unknown
from mse_base.reading.grid import Grid, is_text
from mse_base.reading.numerals import Notation, is_missing
from mse_base.reading.words import (
    age_of,
    division_of,
    find_name,
    fishing_year,
    key_of,
    loose,
    plain,
    year_of,
)

ABSENT = -1
_WHOLE = re.compile(r"([0-9]{1,5})(?:[.,]0*)?")
_SIMPLE = re.compile(r"[0-9.eE+-]*")
_VALUE_HEADINGS = ("value", "data", "index", "obs", "landings", "catch", "f")
# Some agencies name a fishing year by its end.
_NAMED_BY_START = "A fishing year is named by the year in which it starts: 2019/20 is 2019."


@dataclass(frozen=True, eq=False)
class Records:
    """`keys` holds member, year and age (ABSENT if the table has none), and an index into `names`.

    It also holds, for each of the grid's divisions, an index into that division's names.
    `labelled` says that the names come from a column of fleets or surveys, not from the header.
    """

    grid: Grid
    names: list[str]
    labelled: bool
    keys: dict[str, Ints]
    values: Floats
    rows: Ints
    columns: Ints

    def where(self, chosen: Bools) -> Self:
        keys = {key: each[chosen] for key, each in self.keys.items()}
        return replace(
            self,
            keys=keys,
            values=self.values[chosen],
            rows=self.rows[chosen],
            columns=self.columns[chosen],
        )

    def named(self, name: str) -> Self:
        return self.where(self.keys["name"] == self.names.index(name))

    def has(self, key: str) -> bool:
        return bool((self.keys[key] != ABSENT).any())

    def refuse(self, wrong: Bools, cause: str) -> None:
        if wrong.any():
            first = int(wrong.argmax())
            raise _fault(self.grid, self.rows[first], self.columns[first], cause)

    def axis(self, key: str, gaps: bool = False) -> Ints:
        """Every year, age or member from the first to the last."""
        found = np.unique(self.keys[key])
        jumps = np.flatnonzero(np.diff(found) > 1)
        if len(jumps) and not gaps:
            before, after = found[jumps[0]], found[jumps[0] + 1]
            line = self.grid.lines[self.rows[(self.keys[key] == after).argmax()]]
            raise InputError(
                f"{self.grid.source}, line {line}: {key} {before + 1} is missing. "
                f"The {key}s jump from {before} to {after}."
            )
        return np.arange(found[0], found[-1] + 1)

    def arrange(self, axes: dict[str, Ints], complete: bool) -> Floats:
        """The values on `axes`, with NaN for those not given. No place may be given twice."""
        shape = tuple(len(axis) for axis in axes.values())
        require(
            np.prod(shape) <= max(1_000_000, len(self.values)),
            f"{self.grid.source}: its {' and '.join(f'{key}s' for key in axes)} are too far apart.",
        )
        offsets = [
            np.searchsorted(axis, self.keys[key])
            if key in self.grid.divisions
            else self.keys[key] - axis[0]
            for key, axis in axes.items()
        ]
        places = np.ravel_multi_index(offsets, shape)
        counts = np.bincount(places, minlength=int(np.prod(shape)))
        if counts.max() > 1:
            one, other = np.flatnonzero(places == (counts > 1).argmax())[:2]
            raise self._repeated(one, other, list(axes))
        if complete:
            self.refuse(np.isnan(self.values), "is missing, but a number is needed")
            hole = zip(axes.items(), np.unravel_index(counts.argmin(), shape), strict=True)
            absent = self.in_words({key: axis[index] for (key, axis), index in hole})
            require(counts.min() > 0, f"{self.grid.source} has no value for {absent}.")
        table = np.full(len(counts), np.nan)
        table[places] = self.values
        return table.reshape(shape)

    def divided(
        self, axes: dict[str, Ints], complete: bool, needed: Mapping[str, Ints] | None = None
    ) -> Floats:
        """As `arrange`, but a table with any division has an axis for each, ahead of the ages.

        One that it lacks has a single place. Only the `needed` places of a division must be given.
        """
        kinds = [kind for kind in self.grid.divisions if self.has(kind)]
        if not kinds:
            return self.arrange(axes, complete)
        order = {key: axis for key, axis in axes.items() if key != "age"}
        order |= dict.fromkeys(self.grid.divisions, np.array([ABSENT]))
        for kind in kinds:
            self.refuse(self.keys[kind] == ABSENT, f"has no {kind}, but other rows have one")
            every = np.arange(len(self.grid.divisions[kind]))
            order[kind] = np.union1d((needed or {}).get(kind, every), self.keys[kind])
        order |= axes
        places = [axis if key in kinds else np.arange(len(axis)) for key, axis in order.items()]
        values = self.arrange(order, complete)
        shape = [len(self.grid.divisions[key] if key in kinds else order[key]) for key in order]
        table = np.full(shape, np.nan)
        table[np.ix_(*places)] = values
        return table

    def with_names_as(self, kind: str) -> Self | None:
        """The same with no names, if they are those of a division, as in age,female,male."""
        used = np.unique(self.keys["name"])
        known = self.grid.divisions[kind]
        found = [find_name(self.names[code], known) for code in used]
        if self.has(kind) or self.labelled or not all(found) or not self.names[used[0]]:
            return None
        places = np.array([known.index(name) for name in found])
        keys = {kind: places[np.searchsorted(used, self.keys["name"])]}
        return replace(self, names=[""], keys=self.keys | keys | {"name": 0 * self.keys["name"]})

    def in_words(self, place: Mapping[str, int]) -> str:
        names = self.grid.divisions
        given = ((key, at) for key, at in place.items() if at != ABSENT)
        return ", ".join(f"{key} {names[key][at] if key in names else at}" for key, at in given)

    def _repeated(self, one: int, other: int, keys: list[str]) -> InputError:
        place = self.in_words({key: self.keys[key][one] for key in keys}) or "the value"
        first, second = (self.grid.lines[self.rows[each]] for each in (one, other))
        again = "in two columns" if first == second else f"on line {first} too"
        message = f"{self.grid.source}, line {second}: {place} is repeated: it is {again}."
        grid = self.grid
        if blank := [kind for kind in grid.labels if not self.has(kind)]:
            message += f" Its {blank[0]} is left blank."
        elif not grid.divisions and {"area", "group", "season"} & {*map(division_of, grid.header)}:
            message += ' Only a stock of "format: 2" has tables by group, area or season.'
        return InputError(message)


def melt(grid: Grid, by_age: bool) -> Records:
    """`by_age` says whether a heading such as 3 is an age, or only a name."""
    key_columns = _key_columns(grid)
    columns = [
        index
        for index, heading in enumerate(grid.header)
        if index not in key_columns.values()
        and (age_of(heading) is not None or year_of(heading) or not is_text(grid.column(index)))
    ]
    require(columns, f"{grid.source} has no column of numbers.")
    headings = [grid.header[index] for index in columns]
    shape = (len(grid.rows), len(columns))
    keys = {key: np.full(shape, ABSENT) for key in ("member", "year", "age", *grid.divisions)}
    for kind in grid.labels:
        keys[kind][:] = _read_labels(grid, kind, grid.divisions[kind])[:, None]
    for key in keys.keys() & key_columns.keys():
        keys[key][:] = _read_keys(grid, key_columns[key], key)[:, None]
    names = [plain(heading) for heading in headings]
    years = set(grid.column(key_columns["year"]) if "year" in key_columns else headings)
    if any(map(fishing_year, years)):
        warnings.warn(_NAMED_BY_START, InputWarning, stacklevel=2)
    for index, heading in enumerate(headings):
        if "year" not in key_columns and (year := year_of(heading)):
            keys["year"][:, index], names[index] = year, ""
        elif by_age and "age" not in key_columns and (age := age_of(heading)) is not None:
            keys["age"][:, index], names[index] = age, ""
    labels = grid.column(key_columns["name"]) if "name" in key_columns else None
    known, keys["name"] = _name_cells(grid, names, labels)
    rows, places = np.indices(shape).reshape(2, -1)
    flat = {key: each.ravel() for key, each in keys.items()}
    values = _read_values(grid, columns)
    return Records(grid, known, labels is not None, flat, values, rows, np.array(columns)[places])


def _key_columns(grid: Grid) -> dict[str, int]:
    found: dict[str, int] = {}
    for index, heading in enumerate(grid.header):
        if (key := key_of(heading)) and key != "name":
            if key in found:
                first = grid.header[found[key]]
                raise InputError(f'{grid.source} has both "{first}" and "{heading}". Keep one.')
            found[key] = index
    keys = [*map(grid.column, found.values()), *grid.labels.values()]
    repeated = len(set(zip(*keys, strict=True))) < len(grid.rows)
    others = [index for index in range(len(grid.header)) if index not in found.values()]
    others.sort(key=lambda index: key_of(grid.header[index]) is None)
    for index in others if len(others) > 1 else ():
        if _holds_names(grid.header[index], grid.column(index), bool(keys), repeated):
            return found | {"name": index}
    return found


def _holds_names(heading: str, cells: list[str], keyed: bool, repeated: bool) -> bool:
    """`repeated` says that rows share their other keys, and need a name to tell them apart."""
    if not key_of(heading):
        repeated = repeated or loose(heading) == "index"
        return keyed and repeated and all(cells) and is_text(cells)
    if not keyed or is_text(cells):
        return True
    # Numbers under "survey" are mostly the survey's values, and seldom its name.
    few = len(set(cells)) <= len(cells) / 2 and all(c.isdigit() or is_text([c]) for c in cells)
    return few and (repeated or loose(heading) == "fleet")


def _name_cells(grid: Grid, names: list[str], labels: list[str] | None) -> tuple[list[str], Ints]:
    """With a column of labels, its value is named `<label>` and its CV `<label>_cv`."""
    if labels is None:
        labels = [""] * len(grid.rows)
    elif not all(labels):
        raise InputError(f"{grid.source}, line {grid.lines[labels.index('')]}: a name is missing.")
    elif "" not in names:
        usual = [name for word in _VALUE_HEADINGS for name in names if loose(name) == word]
        others = [name for name in names if name not in ("cv", "se", "weight")] or names
        main = usual[0] if usual else others[0] if len(others) == 1 else None
        names = ["" if name == main else name for name in names]
    known: dict[str, int] = {}
    codes = {
        label: [
            known.setdefault("_".join(filter(None, (plain(label), n))), len(known)) for n in names
        ]
        for label in dict.fromkeys(labels)
    }
    require(len(known) <= 1000, f"{grid.source} is over the limit of 1,000 named series.")
    return list(known), np.array([codes[label] for label in labels])


def _read_keys(grid: Grid, column: int, key: str) -> Ints:
    cells = grid.column(column)
    known: dict[str, int] = {}
    for text in dict.fromkeys(cells):
        whole = _WHOLE.fullmatch(text)
        number = age_of(text) if key == "age" else int(whole[1]) if whole else year_of(text)
        if number is None:
            kind = "an age" if key == "age" else f"a {key}"
            if key == "year" and re.search("[/-]", text):
                kind += ". Write a fishing year as 2019/2020, which no spreadsheet takes for a date"
            raise _fault(grid, cells.index(text), column, f"is not {kind}")
        known[text] = number
    return np.array([known[text] for text in cells])


def _read_labels(grid: Grid, kind: str, names: Sequence[str]) -> Ints:
    cells, known = grid.labels[kind], {}
    for text in dict.fromkeys(cells):
        whole = _WHOLE.fullmatch(text)
        name = text if text in names else find_name(whole[1] if whole else text[:200], names)
        if name is None and not is_missing(text):
            fault = unknown(
                "area" if kind in ("from", "to") else kind, repr(text[:40])[1:-1], names
            )
            raise InputError(f"{grid.source}, line {grid.lines[cells.index(text)]}: {fault}")
        known[text] = ABSENT if name is None else names.index(name)
    return np.array([known[text] for text in cells])


def _read_values(grid: Grid, columns: list[int]) -> Floats:
    cells = [row[index] for row in grid.rows for index in columns]
    if grid.usual_mark == "." and _SIMPLE.fullmatch("".join(cells)):
        try:
            values = np.array([cell or "nan" for cell in cells], dtype=float)
            if not np.isinf(values).any():
                return values
        except ValueError:
            pass
    notation = Notation.of(cells, grid.usual_mark)
    values = np.empty(len(cells))
    for place, text in enumerate(cells):
        try:
            values[place] = notation.read(text)
        except ValueError as cause:
            row, column = divmod(place, len(columns))
            raise _fault(grid, row, columns[column], str(cause)) from None
    return values


def _fault(grid: Grid, row: int, column: int, cause: str) -> InputError:
    cells = grid.rows[row]
    keys = [
        f"{key} {cells[index][:20]}"
        for index, heading in enumerate(grid.header)
        if (key := key_of(heading)) in ("member", "year", "age") and index != column
    ]
    keys += [f"{kind} {each[row][:20]}" for kind, each in grid.labels.items() if each[row]]
    about = f" ({', '.join(keys)})" if keys else ""
    heading = grid.header[column]
    age = age_of(heading)
    place = f'column "{heading[:40]}"' if age is None else f"age {age}"
    shown = f'"{cells[column][:40]}"' if cells[column] else "the value"
    return InputError(f"{grid.source}, line {grid.lines[row]}{about}, {place}: {shown} {cause}.")
