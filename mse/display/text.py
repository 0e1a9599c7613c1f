"""Plain tables that fit 100 columns, and numbers with their errors."""

import math
import re
import shlex
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mse_base.cards import Block, Listing
from mse_base.cards import number as number

WIDTH = 100
_GAP = 2
_LEAST_LABEL = 16

# A label and its cells. With no cells, it is a heading within the table.
Row = tuple[str, Sequence[str]]


def paragraph(text: str) -> list[str]:
    return textwrap.wrap(printable(text), WIDTH, break_on_hyphens=False)


def items_of(text: str) -> list[str]:
    """A line that starts with a dash begins an item, as each of an import's notes does."""
    return re.split(r"\n(?=- )", text) if text else []


def printable(text: str) -> str:
    """Users' names cannot move the cursor or colour the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def as_typed(argument: str) -> str:
    """In double quotes, if it needs any: they work alike in bash, cmd.exe and PowerShell."""
    if re.fullmatch(r"[\w+=:./-]+", argument):
        return argument
    if sys.platform != "win32":
        return shlex.quote(argument) if re.search(r'["$`\\!]', argument) else f'"{argument}"'
    if re.search(r"[$`]", argument):
        # PowerShell would act on these within double quotes.
        return "'" + argument.replace("'", "''") + "'"
    return '"' + re.sub(r'(\\*)("|$)', r"\1\1\2\2", argument) + '"'


def listing_of(title: str, titles: Sequence[str], rows: Iterable[Row]) -> Listing:
    return Listing(title, ["", *titles], [[label, *cells] for label, cells in rows])


def block_lines(blocks: Iterable[Block]) -> list[str]:
    """Paragraphs and tables. An empty paragraph is a blank line."""
    lines = []
    for each in blocks:
        if isinstance(each, Listing):
            header, *rows = ((row[0], row[1:]) for row in (each.header, *each.rows))
            lines += [*paragraph(each.title), *table_lines(header, rows)]
        else:
            lines += paragraph(each) or [""]
    return lines


def table_lines(header: Row, rows: Sequence[Row]) -> list[str]:
    """Columns that do not fit go into another table below. No number is ever cut short."""
    rows = [(printable(label), [printable(c) for c in cells]) for label, cells in (header, *rows)]
    filled = [cells for _, cells in rows if cells]
    widths = [_GAP + max(map(len, column)) for column in zip(*filled, strict=True)]
    longest = max((len(label) for label, cells in rows if cells), default=0)
    lines: list[str] = []
    for panel in _panels(widths, WIDTH - min(longest, _LEAST_LABEL)):
        room = max(0, min(longest, WIDTH - sum(widths[i] for i in panel)))
        if lines:
            lines.append("")
        for label, cells in rows:
            if not cells or len(label) > room:
                lines += textwrap.wrap(label, WIDTH, break_on_hyphens=False)
                label = ""
            if cells:
                line = label.ljust(room) + "".join(cells[i].rjust(widths[i]) for i in panel)
                lines.append(line.rstrip())
    return lines


def with_errors(
    scores: Sequence[tuple[float, float]], percent: bool = False, decimals: int | None = None
) -> list[str]:
    """A column of values and errors, to a tenth of a percent or four figures of the largest.

    A value whose error is not known gets a star.
    """
    if percent:
        return [_percentage(100 * value, 100 * se) for value, se in scores]
    style = _style(value for value, _ in scores) if decimals is None else f",.{decimals}f"
    return [_pair(value, se, style) for value, se in scores]


def stated(unit: str) -> str:
    """A stock's unit, or nothing where the stock does not give it."""
    return unit.replace("not stated", "")


def in_percent(metric: str, about: Mapping[str, Any]) -> bool:
    return about["unit"] == "share" or metric == "aav"


def _panels(widths: Sequence[int], room: int) -> list[list[int]]:
    panels: list[list[int]] = [[]]
    for column, width in enumerate(widths):
        if panels[-1] and sum(widths[i] for i in panels[-1]) + width > room:
            panels.append([])
        panels[-1].append(column)
    return panels


def _style(values: Iterable[float]) -> str:
    largest = max((abs(each) for each in values if math.isfinite(each)), default=0.0) or 1.0
    if not 1e-4 <= largest < 1e9:
        return ".3g"
    return f",.{max(0, 2 + (largest >= 1) - math.floor(math.log10(largest)))}f"


def _percentage(value: float, se: float) -> str:
    # A rare outcome is not shown as one that never happens.
    if 0 < value < 0.05:
        return "<0.1"
    if 99.95 <= value < 100:
        return ">99.9"
    if value in (0, 100) and not se > 0:
        return f"{abs(value):.0f}" + ("*" if math.isnan(se) else "")
    return _pair(value, se, ".1f" if abs(value) < 1e4 else ".2g")


def _pair(value: float, se: float, style: str) -> str:
    if math.isnan(value):
        return "n/a"
    return f"{value:{style}}" + ("*" if math.isnan(se) else f"±{se:{style}}")


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
