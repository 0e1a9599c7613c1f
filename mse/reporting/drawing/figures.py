"""Charts painted by Matplotlib, for papers."""

import functools
import io
import math
import textwrap
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from mse.reporting.drawing.charts import (
    FONT,
    WIDTH,
    Band,
    Chart,
    Label,
    Line,
    Mark,
    Panel,
    Points,
    shortened,
    text_width,
)
from mse.reporting.drawing.palette import FAINT, GREY

_PIXELS_PER_INCH = 100
_POINT = 72 / _PIXELS_PER_INCH
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}
_TITLE_HEIGHT = 26
# Tried in turn, if installed, for the letters that Matplotlib's own font lacks.
_FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans Thai", "Noto Sans Devanagari", "Arial Unicode MS"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "WenQuanYi Zen Hei"),
)


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Jupyter draws a plain figure only once pyplot has made one."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def figure_of(chart: Chart, of: str = "") -> Figure:
    """The panels are laid out as in the page, under a line that says what they are `of`."""
    rows = _rows(chart)
    heights = [max(each.height + _TITLE_HEIGHT * bool(each.title) for each in row) for row in rows]
    width = max(sum(each.width for each in row) for row in rows)
    key = [*chart.procedures, *chart.key]
    lengths = [text_width(text) + 45 for text, _ in key]
    columns = max(1, len(key) if sum(lengths) < width else int(width // max(lengths)))
    heading = textwrap.wrap(of, int(width / text_width("x")))
    height = sum(heights) + 22 * (math.ceil(len(key) / columns) + len(heading)) + 12
    figure = _Figure((width / _PIXELS_PER_INCH, height / _PIXELS_PER_INCH), layout="constrained")
    strips = figure.add_gridspec(len(rows), len(max(rows, key=len)), height_ratios=heights)
    for place, row in enumerate(rows):
        for column, panel in enumerate(row):
            cell = strips[place, :] if panel.across == 1 else strips[place, column]
            _paint_panel(axes := figure.add_subplot(cell), panel)
            if column and panel.y == row[column - 1].y:
                axes.set_ylabel("")
                axes.tick_params(labelleft=False)
    if of:
        figure.suptitle("\n".join(heading), x=0.005, ha="left", color=GREY, **_font())
    if key:
        # Matplotlib would leave out a name that starts with an underscore.
        legend = figure.legend(
            [_sample(mark) for _, mark in key],
            ["name"] * len(key),
            loc="outside lower center",
            ncols=columns,
            frameon=False,
        )
        for text, (words, _) in zip(legend.get_texts(), key, strict=True):
            text.set(text=words, **_font())
    return figure


def _rows(chart: Chart) -> list[list[Panel]]:
    rows: list[list[Panel]] = [[]]
    for panel in chart.panels:
        if sum(each.width for each in (*rows[-1], panel)) > WIDTH + 1:
            rows.append([])
        rows[-1].append(panel)
    return rows


@functools.cache
def _font() -> dict[str, Any]:
    """Dollar signs in a name are not mathematics."""
    installed = set(font_manager.get_font_names())
    families = ["sans-serif", *(each for each in _FALLBACKS if each in installed)]
    return {"fontsize": FONT * _POINT, "fontfamily": families, "parse_math": False, "usetex": False}


def _paint_panel(axes: Axes, panel: Panel) -> None:
    for order, mark in enumerate(panel.marks):
        _paint(axes, mark).set(alpha=mark.opacity, zorder=2 + order / len(panel.marks))
    for axis, set_scale in ((panel.x, axes.set_xscale), (panel.y, axes.set_yscale)):
        if axis.kind == "root":
            set_scale("function", functions=(_root, np.square))
    sides = (axes.xaxis, panel.x, panel.x_ticks), (axes.yaxis, panel.y, panel.y_ticks)
    for side, axis, ticks in sides:
        side.set_ticks([place for place, _ in ticks], [text for _, text in ticks], **_font())
        side.set_label_text(axis.label, **_font())
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high), axisbelow=True)
    axes.set_title(shortened(panel.title, int(panel.width / 8.5)), loc="left", **_font())
    if not panel.y.names:
        axes.grid(axis="y", color=FAINT, linewidth=0.6)
    axes.tick_params(color=GREY)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)


def _paint(axes: Axes, mark: Mark) -> Artist:
    x, y = (np.atleast_1d(np.asarray(each, float)) for each in (mark.x, mark.y))
    if isinstance(mark, Line):
        return axes.plot(x, y, **_line_style(mark), markevery=_lone(x + y).tolist() or None)[0]
    if isinstance(mark, Band):
        top = np.asarray(mark.top, float)
        return axes.fill_between(x, y, top, facecolor=mark.colour, linewidth=0)
    if isinstance(mark, Points):
        face, edge = ("none", mark.colour) if mark.hollow else (mark.colour, "none")
        area = np.square(_diameter(mark))
        style = {"facecolors": face, "edgecolors": edge, "linewidths": 0.8, "clip_on": False}
        return axes.scatter(x, y, area, marker=_marker(mark), **style)  # type: ignore[arg-type]
    assert isinstance(mark, Label)
    shift = mark.shift[0] * _POINT, mark.shift[1] * _POINT
    text: Text = axes.annotate(mark.text, (x[0], y[0]), shift, textcoords="offset points")
    text.set(ha=_ALIGNMENTS[mark.anchor], va="center", color=mark.colour, **_font())
    return text


def _root(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(values, 0))


def _lone(values: np.ndarray) -> np.ndarray:
    """Points with no neighbour to be joined to."""
    known = np.pad(np.isfinite(values), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]


def _line_style(mark: Line) -> dict[str, Any]:
    width, dashes = mark.width * _POINT, (0, (4, 3)) if mark.dashed else "-"
    dots = {"marker": "o", "markersize": width, "markeredgewidth": 0}
    return {"color": mark.colour, "linewidth": width, "linestyle": dashes, **dots}


def _marker(mark: Points) -> Any:
    return np.array([*mark.shape, mark.shape[0]]) if mark.shape else "o"


def _diameter(mark: Points) -> Any:
    return 2 * _POINT * np.asarray(mark.radius) * (np.abs(mark.shape).max() if mark.shape else 1)


def _sample(mark: Mark) -> Artist:
    if isinstance(mark, Line):
        return Line2D([], [], alpha=mark.opacity, **_line_style(mark))
    if isinstance(mark, Points):
        face, size = "none" if mark.hollow else mark.colour, float(_diameter(mark))
        return Line2D([], [], ls="", marker=_marker(mark), ms=size, mfc=face, mec=mark.colour)
    return Patch(facecolor=mark.colour, alpha=mark.opacity)
