"""Numbers by year and length: with lengths across, years across, or a row for each pair."""

import re
import warnings
from dataclasses import dataclass, replace

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import InputError, InputWarning, require
from mse_base.reading.grid import Grid, read_grid
from mse_base.reading.in_memory import File, as_file
from mse_base.reading.records import ABSENT, Records, melt
from mse_base.reading.shapes import check_range, warn_of_odd_heading
from mse_base.reading.words import find_name, heads_lengths, key_of, length_of

MAX_CLASSES = 1000
SAMPLE_SIZE = "sample_size"
_NUMBERS = ("numbers", "number", "n", "count", "frequency", "freq", "value", "data")


@dataclass(frozen=True, eq=False)
class ByLength:
    """`values` is `(year, length)`, with 0 for a blank. `sample_size` is NaN where not given."""

    source: str
    years: Ints
    lengths: Floats
    values: Floats
    sample_size: Floats


def read_by_length(path: str | File, sheet: str | None = None) -> ByLength:
    grid = read_grid(as_file(path), sheet)
    down = [place for place, each in enumerate(grid.header) if heads_lengths(each)]
    across = sum(length_of(heading) is not None for heading in grid.header) > 1
    if down and not (across and "year" in map(key_of, grid.header)):
        table, lengths = _lengths_down(grid, down[0])
    else:
        table, lengths = _lengths_across(grid)
    check_range(table)
    years, counted = table.axis("year", gaps=True), ~np.isnan(lengths)
    classes, places = np.unique(lengths[counted], return_inverse=True)
    require(
        2 <= len(classes) <= MAX_CLASSES,
        f"{grid.source} needs 2 to {MAX_CLASSES:,} lengths: as headings beside a column "
        '"year", or in a column "length".',
    )
    rows, values = table.keys["year"][counted] - years[0], np.zeros((len(years), len(classes)))
    _, first, repeats = np.unique(rows * len(classes) + places, True, return_counts=True)
    for twice in first[repeats > 1][:1]:
        raise InputError(
            f"{grid.source} has length {classes[places[twice]]:g} more than once in "
            f"{years[rows[twice]]}. Add up its parts, or keep one fleet in a file."
        )
    values[rows, places] = np.nan_to_num(table.values[counted])
    if len(blanks := rows[np.isnan(table.values[counted]) & values[rows].any(axis=1)]):
        message = f"{grid.source} has blanks, as in {years[blanks[0]]}. They are taken as no fish."
        warnings.warn(message, InputWarning, stacklevel=2)
    sizes = np.full(len(years), np.nan)
    if size := find_name(SAMPLE_SIZE, table.names):
        given = table.named(size)
        sizes[given.keys["year"] - years[0]] = given.values
    return ByLength(grid.source, years, classes, values, sizes)


def _melted(grid: Grid) -> Records:
    table = melt(grid, by_age=False)
    require(table.has("year"), f'{grid.source} needs a column "year", or years as its headings.')
    require(
        not table.has("age") and not table.has("member"),
        f"{grid.source} is by age or member, where lengths are needed.",
    )
    return table.where(table.keys["year"] != ABSENT)


def _lengths_across(grid: Grid) -> tuple[Records, Floats]:
    """The cells, and the length of each; NaN for one that is not a number of fish."""
    table = _melted(grid)
    by_column = np.full(len(grid.header), np.nan)
    known = [place for place, each in enumerate(grid.header) if length_of(each) is not None] or [0]
    for column in np.unique(table.columns):
        heading = grid.header[column]
        if (length := length_of(heading)) is not None:
            by_column[column] = length
        elif known[0] < column < known[-1] or re.match("[xX]?[<>]?[0-9]", heading):
            raise InputError(f'{grid.source}: "{heading}" is not a length. Give one number.')
        else:
            warn_of_odd_heading(grid.source, heading, "a length", [SAMPLE_SIZE])
    return table, by_column[table.columns]


def _lengths_down(grid: Grid, column: int) -> tuple[Records, Floats]:
    by_row = [length_of(text) for text in grid.column(column)]
    for length, text, line in zip(by_row, grid.column(column), grid.lines, strict=True):
        require(length is not None, f'{grid.source}, line {line}: "{text[:40]}" is not a length.')
    header, *rows = (row[:column] + row[column + 1 :] for row in (grid.header, *grid.rows))
    table = _melted(replace(grid, header=header, rows=rows))
    headings = {header[place]: place for place in np.unique(table.columns)}
    counted = np.ones(len(table.values), bool)
    if len(headings) > 1 and len(np.unique(table.keys["year"][table.rows == 0])) == 1:
        found = next(filter(None, (find_name(each, headings) for each in _NUMBERS)), None)
        require(found, f'{grid.source} has {", ".join(headings)}. Head one of them "numbers".')
        counted = table.columns == headings[found or ""]
    return table, np.where(counted, np.array(by_row, float)[table.rows], np.nan)
