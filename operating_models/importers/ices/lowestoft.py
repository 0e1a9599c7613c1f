"""The Lowestoft format of ICES: tables by year and age, and the file of surveys."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import InputError, require
from mse_base.reading.grid import MAX_BYTES
from operating_models.importers.assembly import span
from operating_models.importers.packed import read_packed
from operating_models.stock import MAX_FLEETS

Line = tuple[int, str]


@dataclass(frozen=True, eq=False)
class Table:
    """`values` is `(year, age)`, NaN where the file has a negative number or NA."""

    name: str
    years: Ints
    ages: Ints
    values: Floats

    @property
    def holds_shares(self) -> bool:
        """Whether each year's values add up to 1, as do the age compositions that WHAM fits."""
        totals = np.nansum(self.values, axis=1)
        return len(self.ages) > 1 and totals.any() and np.allclose(totals[totals > 0], 1, atol=0.01)


@dataclass(frozen=True, eq=False)
class Tuning:
    """A survey's catch per unit of effort. `ages` is empty for an index of SSB."""

    table: Table
    timing: float
    plus_group: bool = False


def read_table(path: Path) -> Table:
    """After a title and a code come the years, the ages, a layout and the values."""
    lines = _lines(path)
    require(len(lines) >= 5, f"{path.name} is cut short: it needs five header lines and values.")
    years, ages = _span(path, lines[1], "years"), _span(path, lines[2], "ages")
    layout = _numbers(path, lines[3], 1)[0]
    shapes = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    require(layout in shapes, f"{path.name}, line {lines[3][0]}: the layout must be 1, 2, 3 or 5.")
    count, width = shapes[int(layout)]
    rows = [_numbers(path, line) for line in lines[4:]]
    if len(rows) >= count and all(len(row) >= width for row in rows[:count]):
        # Rows and columns past those that the header names are by custom ignored.
        values = np.array([row[:width] for row in rows[:count]])
    else:
        values = np.array([value for row in rows for value in row])
        short = next(
            (n for (n, _), row in zip(lines[4:], rows, strict=True) if len(row) < width), 0
        )
        require(
            values.size == count * width,
            f"{path.name}, line {short or lines[-1][0]}: the header calls for {count} rows of "
            f"{width} values, but there are {values.size} values. It may have been cut short.",
        )
    values = np.broadcast_to(values.reshape(count, width), shapes[1])
    return Table(path.name, years, ages, np.where(values >= 0, values, np.nan))


def read_tuning(path: Path) -> list[Tuning]:
    """Each survey has a name, its years, its timing, its ages, and rows that start with effort."""
    lines, surveys = iter(_lines(path)[1:]), list[Tuning]()
    for _, name in lines:
        require(
            len(surveys) < MAX_FLEETS, f"{path.name} is over the limit of {MAX_FLEETS} surveys."
        )
        years = _span(path, _next(path, lines), "years")
        timing = float(np.mean(_numbers(path, _next(path, lines), 4)[2:]))
        require(0 <= timing <= 1, f"{path.name}: the timing of {name} is not within the year.")
        line = _next(path, lines)
        of_ssb = _numbers(path, line, 1)[0] < 0
        ages = np.arange(0) if of_ssb else _span(path, line, "ages")
        rows = np.array([_numbers(path, _next(path, lines), 1 + (len(ages) or 1)) for _ in years])
        effort = np.where(rows[:, :1] > 0, rows[:, :1], np.nan)
        values = np.where(rows[:, 1:] >= 0, rows[:, 1:], np.nan) / effort
        surveys.append(Tuning(Table(name, years, ages, values), timing))
    return surveys


def _lines(path: Path) -> list[Line]:
    """The lines after the title that are not blank."""
    lines = enumerate(read_packed(path, MAX_BYTES).split("\n"), 1)
    return [(number, text.strip()) for number, text in lines if number > 1 and text.strip(" \t,")]


def _next(path: Path, lines: Iterator[Line]) -> Line:
    line = next(lines, None)
    if line is None:
        raise InputError(f"{path.name} ends in the middle of a survey. It may have been cut short.")
    return line


def _span(path: Path, line: Line, kind: str) -> Ints:
    first, last = _numbers(path, line, 2)
    try:
        return span(first, last, kind)
    except InputError as error:
        raise InputError(f"{path.name}, line {line[0]}: {error}") from None


def _numbers(path: Path, line: Line, count: int | None = None) -> list[float]:
    """A line's numbers; or its first `count`, after which it may have remarks."""
    where, text = f"{path.name}, line {line[0]}", line[1].partition("#")[0].strip(" \t,")
    # Commas may separate the values, but not where they could be decimal marks.
    lone = count is None and text.count(",") == 1 and "." not in text
    require(
        not re.search(r"[0-9],[0-9]", text) or not (lone or re.search(r"[0-9]\s+[0-9]", text)),
        f"{where} has a comma inside a number. Use decimal points, and no thousands marks.",
    )
    cells = text.replace(",", " ").split()[:count]
    require(len(cells) >= (count or 0), f"{where} has {len(cells)} values, but needs {count}.")
    values = []
    for column, cell in enumerate(cells, 1):
        try:
            values.append(np.nan if cell == "NA" else float(cell.lower().replace("d", "e")))
        except ValueError:
            raise InputError(f'{where}, column {column}: "{cell[:40]}" is not a number.') from None
    return values
