"""History and projection: the median, its bands, and a few single futures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse.reporting.drawing.axes import Axis
from mse.reporting.drawing.charts import (
    Band,
    Chart,
    Line,
    Mark,
    Panel,
    across_for,
    box,
    level,
    upright,
)
from mse.reporting.drawing.guides import Levels, named_levels
from mse.reporting.drawing.palette import GREY, INK, LIMIT
from mse.reporting.runs.comparison import Entrant, View
from mse.reporting.runs.outline import Spread
from mse.reporting.runs.yearly import Quantity
from mse.reporting.wording import f_label, point_name, with_unit
from mse_base.arrays import Floats
from operating_models.dynamics.food_web import PREDATOR

Spreads = Mapping[Entrant, Mapping[Quantity, Spread]]

_RECENT_YEARS = 10
_OUTER, _INNER = 0.2, 0.36


@dataclass(frozen=True)
class Series:
    """A stored column, and what it is called."""

    column: str
    title: str
    label: str
    unit: str

    def axis(self, label: str, *values: ArrayLike) -> Axis:
        """A predator's size stays near its target, and would be a flat line if seen from zero."""
        scaled = Axis.around if self.column.startswith(PREDATOR) else Axis.from_zero
        return scaled(label, *values)


def series_of(view: View) -> list[Series]:
    """Those that were stored, and that mean the same in each of the view's scenarios."""
    first, scenarios = view.scenarios[0], view.scenarios
    equations = {each.catch_equation for each in scenarios}
    found = []

    def add(column: str, title: str, name: str, unit: str | None) -> None:
        if unit is not None:
            found.append(Series(column, title, with_unit(name, unit), unit or name))

    if "production" not in equations:
        add("ssb", "Spawning stock (SSB)", "SSB", view.unit("ssb"))
        add("recruitment", "Recruitment", "Recruits", view.unit("numbers"))
    else:
        add("ssb", "Biomass, which is this stock's SSB", "Biomass", view.unit("ssb"))
    if all(each.stock == first.stock for each in scenarios):
        for column, values in view.first_run.history(first.name).items():
            if column.startswith("index_") and values.notna().any():
                add(
                    column,
                    f"Survey index: {column.removeprefix('index_')}",
                    "Index",
                    "survey units",
                )
    alike = len({each.f_column for each in scenarios}) == 1
    if alike and (equations == {"pope"} or "pope" not in equations):
        add("f", "Fishing pressure", f_label(first.catch_equation, first.f_column), "")
    add("catch", "Catch", "Catch", view.unit("biomass"))
    # The manifests of release 1.0.0 have no predators.
    for name in first.settings.get("predators", ()):
        if all(each.settings.get("predators", {}).get(name) for each in scenarios):
            found.append(Series(PREDATOR + name, f"Predator: {name}", *["Size over target"] * 2))
    stored = set.intersection(*(set(run.results.columns) for run in view.runs.values()))
    return [each for each in found if each.column in stored and view.same_years]


def projection_chart(view: View, series: Series, spreads: Spreads) -> Chart:
    years = np.array(view.scenarios[0].years)
    past, levels = common_history(view, series.column), _levels(view, series.column)
    own = {entrant: each[series.column, ""] for entrant, each in spreads.items()}
    recent = past[past.index >= years[0] - _RECENT_YEARS]
    x = Axis.whole("", [*recent.index, *years])
    y = series.axis(
        series.unit, recent, *(each.quantiles for each in own.values()), *levels.values()
    )
    panels = [_overview(series, past, years, own, levels)]
    for entrant, spread in own.items():
        marks = [
            *history_marks(recent, years, x, y),
            *(level(x, each) for ends in levels.values() for each in set(ends)),
            *_fan(entrant.colour, years, spread),
        ]
        across = across_for(len(own))
        panels.append(
            Panel(
                entrant.short_name, x, y, marks, across, 190 if across > 3 else 220, entrant.place
            )
        )
    key: list[tuple[str, Mark]] = [("History", Line((), ()))] if len(recent) else []
    key += [
        ("Median", Line((), (), colour=GREY, width=2.4)),
        ("Middle 50%", box((0, 1), (0, 1), GREY, _OUTER + _INNER)),
        ("Middle 95%", box((0, 1), (0, 1), GREY, _OUTER)),
        ("Single replicates", Line((), (), width=0.7, opacity=0.55)),
    ]
    if levels:
        key.append(("Reference levels", level(x, 0, LIMIT)))
    return Chart(f"projection_{series.column}", series.title, "", panels, key)


def _overview(
    series: Series, past: pd.Series, years: Floats, own: Mapping[Entrant, Spread], levels: Levels
) -> Panel:
    x = Axis.whole("", [*past.index, *years])
    medians = [each.median for each in own.values()]
    y = series.axis(series.label, past, *medians, *levels.values())
    marks = history_marks(past, years, x, y)
    for entrant, median in zip(own, medians, strict=True):
        known = years[np.isfinite(median)], median[np.isfinite(median)]
        marks.append(Line(*known, colour=entrant.colour, width=2.2, owner=entrant.place))
        marks.append(entrant.points(known[0][-1:], known[1][-1:], 3.8, tip=entrant.name))
    return named_levels(Panel("", x, y, marks, across=1, height=235), levels)


def history_marks(past: pd.Series, years: Floats, x: Axis, y: Axis) -> list[Mark]:
    if not len(past):
        return []
    return [upright(years[0] - 0.5, y, "#b5bdc4"), Line(past.index, past, width=1.5)]


def _fan(colour: str, years: Floats, spread: Spread) -> list[Mark]:
    """Years with no value, as between surveys, are passed over."""
    known = np.isfinite(spread.median)
    years, quantiles, sample = years[known], spread.quantiles[:, known], spread.futures[known]
    if len(years) == 1:
        years = years + np.array([-0.35, 0.35])
        quantiles, sample = quantiles.repeat(2, axis=1), sample.repeat(2, axis=0)
    lowest, low, median, high, highest = quantiles
    return [
        Band(years, lowest, highest, colour=colour, opacity=_OUTER),
        Band(years, low, high, colour=colour, opacity=_INNER),
        *(Line(years, each, colour=INK, width=0.7, opacity=0.45) for each in sample.T),
        Line(years, median, colour=colour, width=2.4),
    ]


def common_history(view: View, column: str) -> pd.Series:
    """None is shown if the scenarios differ in it, or if a new equation changes what F means."""
    if column.startswith(PREDATOR):
        return pd.Series(index=np.zeros(0, int), dtype=float)
    first, *others = (
        view.first_run.history(each.name)[each.f_column if column == "f" else column]
        for each in view.scenarios
    )
    changed = any(each.settings["implementation"]["catch_equation"] for each in view.scenarios)
    comparable = all(first.equals(each) for each in others) and not (column == "f" and changed)
    return first if comparable else first[:0]


def _levels(view: View, column: str) -> Levels:
    """The least and the greatest level over the view's scenarios."""
    if column.startswith(PREDATOR):
        return {"Target": (1.0, 1.0)}
    run, found = view.first_run, {}
    if column == "ssb":
        for name in view.limits:
            found[point_name(name)] = [run.limits[each.name][name] for each in view.scenarios]
    for key in ("f_limit", "f_target") if column == "f" else ():
        names = {each.name: run.f_name(each, key) for each in view.scenarios}
        written = " or ".join(dict.fromkeys(map(point_name, names.values())))
        found[f"{key.removeprefix('f_').title()} {written}"] = [
            float(pd.Series(run.results.reference(*each)).median()) for each in names.items()
        ]
    return {k: (min(v), max(v)) for k, v in found.items() if all(map(math.isfinite, v))}
