"""Reference levels across a panel, with their names."""

from collections.abc import Mapping
from dataclasses import replace

from mse.reporting.drawing.charts import LINE_HEIGHT, Label, Mark, Panel, box, level, text_width
from mse.reporting.drawing.palette import LIMIT

# The least and the greatest value of each. They differ when scenarios do.
Levels = Mapping[str, tuple[float, float]]

_USUAL_ROOM = 112


def named_levels(panel: Panel, levels: Levels) -> Panel:
    """The names stand in the right margin. One that would cover another moves up."""
    room = max([_USUAL_ROOM, *(text_width(name) + 12 for name in levels)])
    panel, x, marks = replace(panel, right=room), panel.x, list[Mark]()
    free = float("inf")
    for name, (low, high) in sorted(levels.items(), key=lambda each: sum(each[1])):
        height = float(panel.pixels(x.high, (low + high) / 2)[1][0])
        rise = max(0.0, height - free)
        if low < high:
            marks += [box((x.low, x.high), (low, high), LIMIT, 0.07), level(x, low)]
        label = Label(x.high, (low + high) / 2, name, "start", (8, rise), colour=LIMIT)
        marks += [level(x, high), label]
        free = height - rise - LINE_HEIGHT
    return replace(panel, marks=[*marks, *panel.marks])
