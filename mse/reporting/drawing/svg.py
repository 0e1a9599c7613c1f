"""Charts painted as SVG, for a page. The style sheet gives the fonts and the axes' colours."""

import functools
from typing import Any

import numpy as np
from markupsafe import Markup, escape

from mse.reporting.drawing.axes import Axis
from mse.reporting.drawing.charts import Band, Label, Line, Mark, Panel, Points, text_width
from mse_base.arrays import Floats

# Browsers draw nothing of a path that strays too far from the page.
_FARTHEST = 1e5
_NOT_STYLE = "x", "y", "top", "owner"


def panel_svg(panel: Panel, about: str) -> Markup:
    left, top, width, height = panel.frame
    clipped, free = list[str](), list[str]()
    for mark in panel.marks:
        painted = _paint(mark, panel)
        (clipped if isinstance(mark, Line | Band) else free).append(painted)
    window = f"{left - 1:g}", f"{top - 1:g}", f"{width + 2:.1f}", f"{height + 2:g}"
    return Markup(
        f'<svg viewBox="0 0 {panel.width:.1f} {panel.height}" role="img" '
        f'aria-label="{escape(about)}">{_axes(panel)}'
        + '<svg x="{}" y="{}" width="{}" height="{}" '.format(*window)
        + f'viewBox="{" ".join(window)}">{"".join(clipped)}</svg>{"".join(free)}</svg>'
    )


def sample_svg(mark: Mark) -> Markup:
    """A mark as it appears in a key."""
    style = {name: each for name, each in vars(mark).items() if name not in _NOT_STYLE}
    return _sample(type(mark) if isinstance(mark, Points | Line) else Mark, **style)


@functools.lru_cache(maxsize=256)
def _sample(kind: type[Mark], **style: Any) -> Markup:
    mark = kind((), (), **style)
    if isinstance(mark, Points):
        body = _points(mark, np.array([11.0]), np.array([8.0]))
    elif isinstance(mark, Line):
        body = _line(mark, np.array([1.0, 21.0]), np.array([8.0, 8.0]))
    else:
        body = f'<path d="M2 2h18v12h-18z" fill="{mark.colour}"{_common(mark)}/>'
    return Markup(f'<svg class="sample" viewBox="0 0 22 16" aria-hidden="true">{body}</svg>')


def _axes(panel: Panel) -> str:
    """Many panels have the same."""
    return _drawn_axes(panel.x, panel.y, panel.across, panel.height, panel.right)


@functools.lru_cache(maxsize=64)
def _drawn_axes(x_axis: Axis, y_axis: Axis, across: int, tall: int, right: float) -> str:
    panel = Panel("", x_axis, y_axis, (), across, tall, right=right)
    left, top, width, height = panel.frame
    bottom, x_ticks, y_ticks = top + height, panel.x_ticks, panel.y_ticks
    xs, ys = panel.pixels([x for x, _ in x_ticks], [y for y, _ in y_ticks])
    grid = "".join(f"M{left} {y:.1f}h{width:.1f}" for y in ys if not panel.y.names)
    stubs = "".join(f"M{x:.1f} {bottom}v4" for x in xs)
    parts = [
        f'<path class="grid" d="{grid}"/>',
        f'<path class="axis" d="M{left} {bottom}h{width:.1f}{stubs}"/><g class="x ticks">',
        *(_text(x, bottom + 18, text) for x, (_, text) in zip(xs, x_ticks, strict=True)),
        '</g><g class="y ticks">',
        *(_text(left - 7, y + 4, text) for y, (_, text) in zip(ys, y_ticks, strict=True)),
        '</g><g class="titles">',
    ]
    if panel.x.label:
        parts.append(_text(left + width / 2, bottom + 37, panel.x.label))
    if panel.y.label and panel.narrow:
        parts.append(_text(left, 13, panel.y.label, ' class="above"'))
    elif panel.y.label:
        beside = max(13, left - max(text_width(text) for _, text in y_ticks) - 24)
        parts.append(_text(-top - height / 2, beside, panel.y.label, ' transform="rotate(-90)"'))
    return "".join(parts) + "</g>"


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}"{attributes}>{escape(text)}</text>'


def _paint(mark: Mark, panel: Panel) -> str:
    x, y = panel.pixels(mark.x, mark.y)
    if isinstance(mark, Line):
        return _line(mark, x, y)
    if isinstance(mark, Points):
        return _points(mark, x, y)
    if isinstance(mark, Label):
        style = f' fill="{mark.colour}" text-anchor="{mark.anchor}"{_common(mark)}'
        if any(mark.shift):
            style += ' class="beside"'
        return _text(x[0] + mark.shift[0], y[0] - mark.shift[1] + 4, mark.text, style)
    assert isinstance(mark, Band)
    top = panel.pixels(mark.x, mark.top)[1]
    outlines = [
        _path(np.hstack([x[run], x[run][::-1]]), np.hstack([y[run], top[run][::-1]])) + "z"
        for run in _unbroken(x + y + top)
    ]
    return f'<path d="{"".join(outlines)}" fill="{mark.colour}"{_common(mark)}/>'


def _line(mark: Line, x: Floats, y: Floats) -> str:
    # With round ends, "h0" shows a lone point as a dot.
    path = "".join(_path(x[run], y[run]) + "h0" for run in _unbroken(x + y))
    dashes = ' stroke-dasharray="5 4"' if mark.dashed else ""
    stroke = f'stroke="{mark.colour}" stroke-width="{mark.width:g}"{dashes}'
    return f'<path d="{path}" fill="none" {stroke}{_common(mark)}/>'


def _points(mark: Points, x: Floats, y: Floats) -> str:
    parts, known = [], np.isfinite(x + y)
    radii = np.full(x.shape, mark.radius, float)
    for across, down, radius in np.array([x, y, radii]).T[known].tolist():
        if mark.shape:
            right, up = radius * np.array(mark.shape).T
            parts.append(_path(across + right, down - up) + "z")
        else:
            arc = f"a{radius:.1f} {radius:.1f} 0 1 0"
            parts.append(f"M{across:.1f} {down - radius:.1f}{arc} .01 0z")
    paint = f'fill="none" stroke="{mark.colour}"' if mark.hollow else f'fill="{mark.colour}"'
    tip = f"<title>{escape(mark.tip)}</title>" if mark.tip else ""
    return f'<path d="{"".join(parts)}" {paint}{_common(mark)}>{tip}</path>'


def _common(mark: Mark) -> str:
    owner = "" if mark.owner is None else f' data-of="{mark.owner}"'
    return owner + (f' opacity="{mark.opacity:g}"' if mark.opacity < 1 else "")


def _unbroken(values: Floats) -> list[slice]:
    known = np.isfinite(values)
    if np.count_nonzero(known) == len(known):
        return [slice(None)] if len(known) else []
    ends = np.flatnonzero(np.diff(known, prepend=False, append=False)).tolist()
    return list(map(slice, ends[::2], ends[1::2]))


def _path(x: Floats, y: Floats) -> str:
    """Steps from point to point repeat, and so compress better than places do."""
    tenths = np.rint(np.maximum(np.minimum([x, y], _FARTHEST), -_FARTHEST) * 10)
    tenths[:, 1:] -= tenths[:, :-1].copy()
    numbers = tuple((tenths / 10).ravel("F").tolist())
    return ("M%.1f %.1f" + "l" * (len(x) > 1) + "%.1f %.1f " * (len(x) - 1)) % numbers
