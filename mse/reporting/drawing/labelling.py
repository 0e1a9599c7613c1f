"""Names beside points, kept clear of each other."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mse.reporting.drawing.charts import (
    LINE_HEIGHT,
    Anchor,
    Label,
    Line,
    Mark,
    Panel,
    Points,
    text_width,
)
from mse_base.arrays import Floats

Box = tuple[float, float, float, float]

_SIDES: dict[Anchor, float] = {"start": 13, "end": -13}
_ROWS = [LINE_HEIGHT * rows for rows in (0.7, -0.7, 0, 1.7, -1.7, 2.7, -2.7, 3.7, -3.7, 4.7, -4.7)]
# Of the nearest free places, the first that covers no line or point is taken.
_TRIED = 6


def with_labels(panel: Panel, labels: Sequence[Label]) -> Panel:
    """A label with no room is left out, and one far from its point has a line to it."""
    places = [np.ravel(panel.pixels(each.x, each.y)).tolist() for each in labels]
    taken: list[Box] = [(x - 8, y - 8, x + 8, y + 8) for x, y in places]
    taken += [_extent(panel, it) for it in panel.marks if isinstance(it, Line) and _is_upright(it)]
    drawn = [panel.pixels(it.x, it.y) for it in panel.marks if isinstance(it, Line | Points)]
    ink, marks = np.hstack([np.empty((2, 0)), *drawn]), list[Mark]()
    for label, (x, y) in zip(labels, places, strict=True):
        free = _free_places(panel, x, y, text_width(label.text), taken)
        if near := list(itertools.islice(free, _TRIED)):
            box, anchor, right, up = min(near, key=lambda each: _covers(each[0], ink))
            taken.append(box)
            marks.append(replace(label, anchor=anchor, shift=(right, up)))
            if abs(up) > LINE_HEIGHT:
                marks.append(_leader(panel, label, right, up))
    return replace(panel, marks=[*panel.marks, *marks])


def _free_places(
    panel: Panel, x: float, y: float, length: float, taken: Sequence[Box]
) -> Iterator[tuple[Box, Anchor, float, float]]:
    left, top, _, height = panel.frame
    for up in _ROWS:
        for anchor, right in _SIDES.items():
            start = x + right - length * (anchor == "end")
            box = (start, y - up - 7, start + length, y - up + 7)
            inside = left <= start <= panel.width - length and 7 <= y - up <= top + height - 7
            if inside and not any(_overlap(box, other) for other in taken):
                yield box, anchor, right, up


def _covers(box: Box, ink: Floats) -> bool:
    x, y = ink
    return bool(((box[0] - 3 < x) & (x < box[2] + 3) & (box[1] - 2 < y) & (y < box[3] + 2)).any())


def _is_upright(line: Line) -> bool:
    return line.dashed and np.ptp(np.asarray(line.x)) == 0


def _extent(panel: Panel, line: Line) -> Box:
    x, y = panel.pixels(line.x, line.y)
    return x.min() - 5, y.min(), x.max() + 5, y.max()


def _overlap(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def _leader(panel: Panel, label: Label, right: float, up: float) -> Line:
    (x, y), (_, _, width, height) = np.asarray([label.x, label.y], float), panel.frame
    ends = panel.x.moved(x, 0.85 * right / width), panel.y.moved(y, up / height)
    return Line([x, ends[0]], [y, ends[1]], width=0.6, opacity=0.6, owner=label.owner)
