"""A table's header and rows, found among titles, notes and blank lines."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mse_base.errors import InputError, InputWarning, require
from mse_base.reading import workbook
from mse_base.reading.in_memory import File
from mse_base.reading.numerals import is_missing, is_number
from mse_base.reading.text import MEGABYTE, read_text
from mse_base.reading.words import (
    FISHING_YEAR,
    age_of,
    division_of,
    heads_lengths,
    key_of,
    loose,
    plain,
    year_of,
)

MAX_BYTES = 20 * MEGABYTE
MAX_COLUMNS = 1000
MAX_NOTES = 200
_OF_MEMBERS = re.compile(r"member(?:,[a-z0-9_]+)+\n[0-9.,e+\n-]+")
_ROW_NAMES = ("", "x", "unnamed_0", "row_names", "rownames")

Row = tuple[int, list[str]]
# For each kind of column that may divide a table, such as "area", the names that it may hold.
Divisions = Mapping[str, Sequence[str]]
UNDIVIDED: Divisions = {}


@dataclass(frozen=True)
class Grid:
    """Rows of text, as wide as the header. `usual_mark` is the decimal mark to presume, if any.

    The columns of `divisions` are not among them, but in `labels`.
    """

    source: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    labels: dict[str, list[str]] = field(default_factory=dict)
    usual_mark: str | None = "."
    divisions: Divisions = field(default_factory=dict)

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]


def read_grid(
    path: File, sheet: str | None = None, limit: int = MAX_BYTES, divisions: Divisions = UNDIVIDED
) -> Grid:
    require(
        path.suffix.lower() not in (".xls", ".ods", ".numbers"),
        f"{path.name} is a kind of workbook that cannot be read. Save it as .xlsx or CSV.",
    )
    if isinstance(path, Path) and path.suffix.lower() in workbook.SUFFIXES:
        name, cells = workbook.read_sheet(path, sheet)
        rows = _not_blank([(line, row) for line, row in enumerate(cells, 1)])
        source = f"{path.name}, sheet {name}"
        return Grid(source, *_square(source, rows, None, divisions), ".", divisions)
    text, _ = read_text(path, limit)
    if not divisions and (as_written := _as_written(path.name, text)):
        return as_written
    top = "\n".join(line[:40_000] for line in text.split("\n", MAX_NOTES)[:MAX_NOTES])
    found = (each for each in "\t;,| " if _find_header(_split(top, each), divisions) is not None)
    delimiter = next(found, None)
    if delimiter is None:
        raise _no_header(path.name)
    table = _square(path.name, _split(text, delimiter), delimiter, divisions)
    # Semicolons come from countries where 1.234 may be over a thousand.
    return Grid(path.name, *table, None if delimiter == ";" else ".", divisions)


def _as_written(source: str, text: str) -> Grid | None:
    """The quick way for a table of members as `save_stock` writes it, which may be very long."""
    if not _OF_MEMBERS.fullmatch(text):
        return None
    header, *rows = (line.split(",") for line in text.split())
    square = set(map(len, rows)) == {len(set(header))} == {len(header)}
    unbroken = "\n\n" not in text and len(header) <= MAX_COLUMNS
    return (
        Grid(source, header, rows, list(range(2, len(rows) + 2))) if square and unbroken else None
    )


def _no_header(source: str) -> InputError:
    return InputError(
        f"{source} has no table: it needs a header such as year,landings or year,0,1,2 in its "
        f"first {MAX_NOTES} lines, and rows of numbers below."
    )


def _split(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        text = "\n".join(line.replace("\t", " ").strip() for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return _not_blank([(reader.line_num, cells) for cells in reader])
    except csv.Error:
        # A stray quotation mark, as in a title, must not swallow the lines after it.
        lines = enumerate(text.split("\n"), 1)
        return _not_blank([(number, _split_line(line, delimiter)) for number, line in lines])


def _split_line(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _not_blank(rows: list[Row]) -> list[Row]:
    stripped = ((line, [cell.strip() for cell in cells]) for line, cells in rows)
    return [row for row in stripped if any(row[1])]


def _find_header(rows: list[Row], divisions: Divisions) -> int | None:
    """The last line that looks like a header before the first that looks like data."""
    top = [cells[: MAX_COLUMNS + 1] for _, cells in rows[:MAX_NOTES]]
    header = None
    for index, cells in enumerate(top):
        if len(cells) < 2:
            continue
        keyed = any(key_of(cell) not in (None, "name") for cell in cells)
        keyed = keyed or any(division_of(cell) in divisions for cell in cells if divisions)
        keyed = keyed and sum(map(bool, cells)) > 1
        if keyed or (header is None and _counts_up(cells)):
            header = index
        elif header is not None and _is_data(cells):
            return header
        elif index and year_of(cells[0]) and _is_data(cells) and _is_names(top[index - 1]):
            return index - 1
    return None


def _is_data(cells: list[str]) -> bool:
    return not cells[0].startswith("#") and any(map(is_number, cells))


def _is_names(cells: list[str]) -> bool:
    return len(cells) > 1 and any(cells[1:]) and not any(map(is_number, cells))


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells are ages or years in order, after a corner cell or none."""
    if year_of(cells[0]) and not year_of(cells[1]):
        return False
    steps = [year_of(cell) or age_of(cell) for cell in cells]
    known = [step for step in steps if step is not None]
    in_order = all(a < b for a, b in itertools.pairwise(known))
    return len(known) >= max(2, sum(map(bool, cells)) - 1) and in_order


def _square(
    source: str, rows: list[Row], delimiter: str | None, divisions: Divisions
) -> tuple[list[str], list[list[str]], list[int], dict[str, list[str]]]:
    start = _find_header(rows, divisions)
    if start is None:
        raise _no_header(source)
    header = [re.sub(r"^#\s*", "", cell) for cell in rows[start][1]]
    body = [row for row in rows[start + 1 :] if not _is_note(source, row)]
    require(body, f"{source} has a header but no rows of numbers.")
    if _has_row_names(header, body):
        header.insert(0, "")
    width = max(index for index, name in enumerate(header) if name) + 1
    require(width <= MAX_COLUMNS, f"{source} is over the limit of {MAX_COLUMNS:,} columns.")
    _check_widths(source, body, width, delimiter)
    cells = [row[:width] + [""] * (width - len(row)) for _, row in body]
    lines = [line for line, _ in body]
    dividing = _dividing_columns(source, header, divisions)
    labels = {kind: [row[index] for row in cells] for kind, index in dividing.items()}
    kept = _named_columns(source, header[:width], cells, lines, list(dividing.values()))
    if len(kept) < width:
        cells = [[row[index] for index in kept] for row in cells]
    return list(kept.values()), cells, lines, labels


def _dividing_columns(source: str, header: list[str], divisions: Divisions) -> dict[str, int]:
    found: dict[str, int] = {}
    for index, heading in enumerate(header):
        if (kind := division_of(heading)) in divisions:
            first = found.setdefault(kind, index)
            require(
                first == index, f'{source} has both "{header[first]}" and "{heading}". Keep one.'
            )
    return found


def _is_note(source: str, row: Row) -> bool:
    line, cells = row
    if cells[0].isdigit():
        return False
    require(
        not any(key_of(cell) == "year" for cell in cells) or sum(map(bool, cells)) < 2,
        f"{source}, line {line}: a second header. Keep one table in a file.",
    )
    return not _is_data(cells) and not (len(cells[0]) < 10 and cells[0][:1].isdigit())


def _has_row_names(header: list[str], body: list[Row]) -> bool:
    """R's write.table gives the row names no heading, so the header is one short."""
    if not all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body):
        return False
    keys = [key_of(name) for name in header]
    if "year" in keys:
        return all(year_of(cells[keys.index("year") + 1]) for _, cells in body)
    counted = all(cells[0] == str(number) for number, (_, cells) in enumerate(body, 1))
    return counted or (not any(keys) and all(year_of(cells[0]) for _, cells in body))


def _check_widths(source: str, body: list[Row], width: int, delimiter: str | None) -> None:
    for line, cells in body:
        if len(cells) > width and any(map(is_number, cells[width:])):
            mend = " Is there a comma inside a number?" if delimiter == "," else ""
            raise InputError(
                f"{source}, line {line}, column {width + 1}: more values than the header's "
                f"{width} names.{mend}"
            )
    short = next((row for row in body if len(row[1]) < width), None)
    if short and delimiter:
        message = f"{source}, line {short[0]}: {len(short[1])} values under {width} names."
        require(delimiter != " ", f"{message} Write NA where a value is missing.")
        warnings.warn(f"{message} The last are taken as missing.", InputWarning, stacklevel=2)


def _named_columns(
    source: str, header: list[str], cells: list[list[str]], lines: list[int], apart: list[int]
) -> dict[int, str]:
    """The columns to keep. A first one that holds years or ages is named for them."""
    keys = {key_of(name) for name in header}
    used = [i for i, name in enumerate(header) if name or any(row[i] for row in cells)]
    used = [index for index in used if index not in apart]
    if any(key_of(name) == "year" and loose(name) not in FISHING_YEAR for name in header):
        used = [index for index in used if loose(header[index]) not in FISHING_YEAR]
    require(used, f"{source} has no column of numbers.")
    kept = {index: header[index] for index in used}
    first, values = header[used[0]], [row[used[0]] for row in cells]
    unnamed = loose(first) in _ROW_NAMES or first == "...1"
    sideways = all(year_of(header[index]) for index in used[1:])
    sideways = sideways and (len(used) > 1 or not apart)
    if (
        heads_lengths(first)
        or (key_of(first) and not (sideways and key_of(first) == "year"))
        or (apart and apart[0] < used[0] and not unnamed)
    ):
        pass
    elif sideways and not keys - {None, "year"} and not year_of(first):
        kept[used[0]] = "name" if any(age_of(value) is None for value in values) else "age"
    elif "year" not in keys and age_of(first) is None and all(map(year_of, values)):
        kept[used[0]] = "year"
    elif unnamed and not any(keys) and not any(map(is_number, values)):
        kept[used[0]] = "name"
    elif unnamed:
        del kept[used[0]]
    seen = set()
    for index, name in list(kept.items()):
        where = f"{source}, column {index + 1}"
        if not name:
            numbered = (n for n, row in zip(lines, cells, strict=True) if is_number(row[index]))
            line = next(numbered, None)
            require(line is None, f"{where}: line {line} has a value, but the column has no name.")
            del kept[index]
        require(not name or plain(name) not in seen, f'{where}: "{name}" is in the header twice.')
        seen.add(plain(name))
    return kept


def is_text(cells: list[str]) -> bool:
    """Whether a column holds words and no number, as one of names or remarks does."""
    return not any(map(is_number, cells)) and not all(map(is_missing, cells))
