"""Kobe plots, and the share of replicates in each of their quadrants."""

from collections.abc import Sequence

import numpy as np

from mse.reporting.drawing.axes import Axis, finite
from mse.reporting.drawing.charts import Chart, Line, Mark, Panel, Points, across_for, bars, box
from mse.reporting.drawing.palette import INK, KOBE, PAPER
from mse.reporting.runs.comparison import Choice, View
from mse.reporting.runs.outline import SHARES, Spread
from mse.reporting.runs.yearly import F_RATIO, Quantity
from mse.reporting.study_charts.projections import Spreads
from mse.scoring.statistics.quantities import QUADRANTS
from mse_base.arrays import Floats

_MEANINGS = {
    "green": "Both within limits",
    "yellow": "SSB too low",
    "orange": "F too high",
    "red": "SSB too low and F too high",
}
_TINT = 0.3
_CELLS = 40


def kobe_quantities(view: View) -> list[Quantity]:
    stored = all({"ssb", "f"} <= set(run.results.columns) for run in view.runs.values())
    ratios = [("ssb", limit) for limit in view.limits]
    return [F_RATIO, *ratios] if ratios and stored and view.same_years else []


def kobe_chart(choice: Choice, spreads: Spreads) -> Chart | None:
    if not kobe_quantities(choice.view):
        return None
    pairs = {who: (each["ssb", choice.limit], each[F_RATIO]) for who, each in spreads.items()}
    pairs = {who: (s, f) for who, (s, f) in pairs.items() if np.isfinite(s.median + f.median).any()}
    if not pairs:
        return None
    x = _spreads_axis("SSB / limit", [ssb for ssb, _ in pairs.values()])
    y = _spreads_axis("F / F limit", [f for _, f in pairs.values()])
    panels, across = [], across_for(len(pairs))
    for entrant, (ssb, f) in pairs.items():
        marks = [
            *quadrants(x, y),
            _cloud(x, y, ssb.final, f.final),
            *track(ssb.median, f.median),
            entrant.points(ssb.median[-1], f.median[-1], 7, colour=PAPER),
            entrant.points(ssb.median[-1], f.median[-1]),
        ]
        panels.append(
            Panel(
                entrant.short_name, x, y, marks, across, min(70 + 720 // across, 360), entrant.place
            )
        )
    years = choice.view.scenarios[0].years
    key = [
        (f"Median in {years[0]}", Points((), (), radius=3.5, hollow=True)),
        (f"Path of the median, to {years[-1]}", Line((), (), width=1.4)),
        (f"Single replicates in {years[-1]}", Points((), (), radius=1.7, opacity=0.5)),
    ]
    caption = (
        "Further right is a larger stock, and further up is harder fishing. The aim is the green, "
        "at the lower right. The axes are stretched near zero. A larger dot is several replicates, "
        "and one beyond an axis is drawn at its end."
    )
    return Chart("kobe", "Kobe plots", caption, panels, key)


def kobe_shares_chart(choice: Choice) -> Chart | None:
    view, panels = choice.view, []
    for entrant in view.drawn if view.same_years else ():
        outline, years = view.runs[entrant].outline, view.scenarios[0].years
        shares = outline.quadrant_shares(view.stored_name, entrant.label, choice.limit)
        if shares is not None and np.isfinite(shares).any():
            tops = shares.cumsum(axis=0)
            marks = [
                bars(years, low, high, KOBE[name])
                for name, low, high in zip(QUADRANTS, [0 * tops[0], *tops], tops, strict=False)
            ]
            x, across = Axis.whole("", years), across_for(len(view.drawn))
            panels.append(
                Panel(
                    entrant.short_name,
                    x,
                    Axis.share("Replicates"),
                    marks,
                    across,
                    190,
                    entrant.place,
                )
            )
    title, caption = "Quadrants by year", "The share of replicates in each quadrant."
    return Chart("kobe_shares", title, caption, panels, quadrant_key()) if panels else None


def _spreads_axis(label: str, spreads: Sequence[Spread]) -> Axis:
    """With room for every median, and for a little more than the last year's upper quartile."""
    quartiles = [1.25 * each.quantiles[SHARES.index(0.75), -1] for each in spreads]
    return ratio_axis(label, *(each.median for each in spreads), *quartiles)


def _cloud(x: Axis, y: Axis, ssb: Floats, f: Floats) -> Points:
    """Replicates that would hide each other, as when F is at its maximum, make one larger dot."""
    places = np.minimum([ssb, f], [[x.high], [y.high]])[:, np.isfinite(ssb + f)]
    cells = (
        np.round(_CELLS * x.fraction(places[0])) + np.round(_CELLS * y.fraction(places[1])) / 100
    )
    _, first, counts = np.unique(cells, return_index=True, return_counts=True)
    return Points(*places[:, first], radius=1.7 * np.sqrt(counts), opacity=0.4)


def ratio_axis(label: str, *values: Floats) -> Axis:
    return Axis(label, 0.0, 1.06 * finite(3, *values).max(), "root")


def quadrants(x: Axis, y: Axis) -> list[Mark]:
    low, high, safe, hard = (0, 1), (1, x.high), (0, 1), (1, y.high)
    corners = (high, safe), (low, safe), (high, hard), (low, hard)
    return [box(*at, KOBE[name], _TINT) for name, at in zip(QUADRANTS, corners, strict=True)]


def track(ssb: Floats, f: Floats) -> list[Mark]:
    start = Points(ssb[0], f[0], radius=3.5, colour=PAPER)
    return [
        Line(ssb, f, width=1.4),
        start,
        Points(ssb[0], f[0], radius=3.5, hollow=True, colour=INK),
    ]


def quadrant_key(opacity: float = 1.0) -> Sequence[tuple[str, Mark]]:
    return [(words, box((0, 1), (0, 1), KOBE[name], opacity)) for name, words in _MEANINGS.items()]
