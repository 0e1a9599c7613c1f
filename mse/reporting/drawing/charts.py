"""What a plot shows, apart from how it is painted. Sizes are in pixels, on a page `WIDTH` wide."""

import functools
import unicodedata
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mse.reporting.drawing.axes import Axis
from mse.reporting.drawing.palette import CIRCLE, INK, LIMIT, Shape
from mse_base.arrays import Floats

WIDTH = 1000
FONT = 12.5
LINE_HEIGHT = 15

Anchor = Literal["start", "middle", "end"]


@dataclass(frozen=True, eq=False)
class Mark:
    """`owner` is the place of the procedure with which it is hidden."""

    x: ArrayLike
    y: ArrayLike
    _: KW_ONLY
    colour: str = INK
    opacity: float = 1.0
    owner: int | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Line(Mark):
    """Broken wherever there is a NaN."""

    width: float = 1.8
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Band(Mark):
    """Filled between `y` and `top`."""

    top: ArrayLike


@dataclass(frozen=True, eq=False, kw_only=True)
class Points(Mark):
    """`tip` appears under the reader's pointer."""

    radius: ArrayLike = 3.0
    shape: Shape = CIRCLE
    hollow: bool = False
    tip: str = ""


@dataclass(frozen=True, eq=False)
class Label(Mark):
    """`shift` is in pixels, to the right and upwards."""

    text: str
    anchor: Anchor = "middle"
    shift: tuple[float, float] = (0, 0)


@dataclass(frozen=True, eq=False)
class Panel:
    """One of `across` in a row of the page."""

    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    across: int = 2
    height: int = 280
    owner: int | None = None
    right: float = 16

    @property
    def width(self) -> float:
        return WIDTH / self.across

    @property
    def narrow(self) -> bool:
        """Whether the page names the y axis above it, for want of room beside it."""
        return self.across > 3

    @functools.cached_property
    def y_ticks(self) -> Sequence[tuple[float, str]]:
        return self.y.ticks(self.height / (LINE_HEIGHT if self.y.names else 40))

    @property
    def x_ticks(self) -> Sequence[tuple[float, str]]:
        widest = max(text_width(text) for _, text in self.x.ticks(100 if self.x.names else 8))
        most = self.frame[2] / (widest + (14 if self.x.kind != "whole" and not self.x.names else 6))
        return self.x.ticks(most if self.x.names else min(most, 12, max(self.frame[2] / 50, 3.2)))

    @functools.cached_property
    def frame(self) -> tuple[float, float, float, float]:
        """The left, top, width and height of the area between the axes."""
        widest = max((text_width(text) for _, text in self.y_ticks), default=0)
        left, top = round(max(widest, 53 if self.across == 1 else 24)) + 10, 9
        if self.y.label and self.narrow:
            top += 16
        elif self.y.label:
            left += 20
        bottom = self.height - (43 if self.x.label else 24)
        return left, top, self.width - left - self.right, bottom - top

    def pixels(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        left, top, width, height = self.frame
        return left + width * self.x.fraction(x), top + height * (1 - self.y.fraction(y))


@dataclass(frozen=True, eq=False)
class Chart:
    """`name` is that of its file. Each entry of the `key` has a sample of the mark it explains.

    `procedures` is the key to their colours, where the panels do not name them.
    """

    name: str
    title: str
    caption: str
    panels: Sequence[Panel]
    key: Sequence[tuple[str, Mark]] = ()
    procedures: Sequence[tuple[str, Mark]] = ()


def across_for(count: int) -> int:
    """How many small panels to a row leave the fewest gaps."""
    return 5 if count > 12 else {1: 2, 2: 2, 3: 3, 5: 5, 6: 3, 9: 5, 10: 5}.get(count, 4)


def box(x: Sequence[float], y: Sequence[float], colour: str, opacity: float = 1.0) -> Band:
    return Band(x, [y[0]] * 2, [y[1]] * 2, colour=colour, opacity=opacity)


def bars(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> Band:
    """Columns one unit wide, side by side."""
    edges = np.add.outer(np.asarray(x, float), [-0.5, 0.5]).ravel()
    return Band(edges, np.repeat(low, 2), np.repeat(high, 2), colour=colour)


def level(x: Axis, y: float, colour: str = LIMIT) -> Line:
    return Line([x.low, x.high], [y, y], colour=colour, width=1.1, dashed=True)


def upright(x: float, y: Axis, colour: str = LIMIT) -> Line:
    return Line([x, x], [y.low, y.high], colour=colour, width=1.1, dashed=True)


def text_width(text: str) -> float:
    """An estimate, as the reader's font is not known."""
    if text.isascii():
        return 0.6 * FONT * len(text)
    return FONT * sum(1 if unicodedata.east_asian_width(each) in "WF" else 0.62 for each in text)


def shortened(text: str, most: int = 40) -> str:
    """Both ends are kept, since long names tend to differ at one of them."""
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"
