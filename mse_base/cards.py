"""What a function returned, in brief: as HTML in a notebook, and as text at a prompt."""

import html
import math
import numbers
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

_WIDTH = 100
_MOST_ROWS = 60
# No colour is set but the caution's bar, so that a dark theme shows it as well as a light one.
_BESIDE = "display:inline-block;vertical-align:top;margin:0 2.5em .8em 0;max-width:100%"
_PROSE = "max-width:52em;margin:.3em 0"
_CAUTION = f"{_PROSE};border-left:4px solid #d97706;padding-left:.6em"


def number(value: float, figures: int = 4) -> str:
    if math.isnan(value):
        return "n/a"
    return f"{value:,.0f}" if 10 ** (figures - 1) <= abs(value) < 1e12 else f"{value:.{figures}g}"


class Caution(str):
    """Words that a reader must not miss."""


@dataclass(frozen=True)
class Listing:
    """A table. A row of one cell is a heading. A notebook shows one that is `folded` on a click."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    folded: bool = False

    @classmethod
    def of_values(cls, title: str, values: Mapping[str, Any], folded: bool = False) -> Self:
        return cls(title, (), list(values.items()), folded)

    @classmethod
    def of_frame(cls, title: str, frame: Any, folded: bool = False) -> Self:
        filled = frame.dropna(axis="columns", how="all")
        return cls(title, list(filled), filled.to_numpy(object, na_value=None).tolist(), folded)

    def cells(self) -> list[list[str]]:
        most = len(self.rows) if self.folded else _MOST_ROWS
        more = [[f"and {len(self.rows) - most:,} more rows"]] * (len(self.rows) > most)
        return [[_cell(each) for each in row] for row in (*self.rows[:most], *more)]


Block = str | Listing


class Card:
    """A value that shows itself. A dataclass needs `repr=False` to inherit the text."""

    def _card(self) -> Iterable[Block]:
        """The title, then paragraphs and tables. Those that are empty are left out."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(line for block in self._blocks() for line in _lines(block))

    def _repr_html_(self) -> str:
        title, *blocks = self._blocks()
        # Without these classes, Jupyter would set what lies between two dollar signs as a formula.
        start = f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{_escaped(title)}</b></p>'
        return "\n".join([start, *map(_html, blocks), "</div>"])

    def _blocks(self) -> list[Block]:
        return [each for each in self._card() if (each.rows if isinstance(each, Listing) else each)]


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return number(float(value))
    return "n/a" if value is None else _printable(value)


def _printable(text: object) -> str:
    return "".join(each if each.isprintable() else " " for each in str(text))


def _escaped(text: object) -> str:
    return html.escape(_printable(text))


def _lines(block: Block) -> Iterator[str]:
    if isinstance(block, str):
        yield from textwrap.wrap(_printable(block), _WIDTH, break_on_hyphens=False)
    elif not block.folded:
        rows = [list(map(_printable, block.header))] * bool(block.header) + block.cells()
        whole = [row for row in rows if len(row) > 1]
        widths = [max(map(len, column)) for column in zip(*whole, strict=True)] or [0]
        yield from ("", _printable(block.title))
        for label, *values in rows:
            yield "  ".join(["", label.ljust(widths[0]), *map(str.rjust, values, widths[1:])])


def _html(block: Block) -> str:
    if isinstance(block, str):
        return (
            f'<p style="{_CAUTION if isinstance(block, Caution) else _PROSE}">{_escaped(block)}</p>'
        )
    head = f"<thead>{_row(block.header, 'th')}</thead>" if block.header else ""
    body = "".join(_row(row, "td") for row in block.cells())
    table = f'<table style="margin:.3em 0;table-layout:auto">{head}<tbody>{body}</tbody></table>'
    if block.folded:
        title = (
            f'<summary style="cursor:pointer;display:list-item">{_escaped(block.title)}</summary>'
        )
        return f"<details>{title}{table}</details>"
    return f'<div style="{_BESIDE};overflow-x:auto">{_escaped(block.title)}{table}</div>'


def _row(cells: Sequence[str], tag: str) -> str:
    label, *values = map(_escaped, cells)
    if not values:
        return f'<tr><th colspan="99" style="text-align:left">{label}</th></tr>'
    rest = "".join(f'<{tag} style="text-align:right">{each}</{tag}>' for each in values)
    return f'<tr><{tag} style="text-align:left">{label}</{tag}>{rest}</tr>'
