"""History and projection in each of a stock's areas."""

import numpy as np

from mse.reporting.drawing.axes import Axis
from mse.reporting.drawing.charts import Band, Chart, Line, Mark, Panel, box, shortened
from mse.reporting.drawing.palette import GREY
from mse.reporting.runs.comparison import Choice, View
from mse.reporting.study_charts.projections import Series, common_history, history_marks
from mse.reporting.wording import with_unit

# The start of each quantity's columns, with its name and the kind of its unit.
QUANTITIES = {
    "ssb": ("SSB", "ssb"),
    "biomass": ("Biomass", "biomass"),
    "area_catch": ("Catch", "biomass"),
}
MOST_AREAS = 12
# More bands than this would hide each other.
_MOST_BANDS = 3
_RECENT_YEARS = 20
_FAINT = 0.13


def areas_of(view: View) -> list[str]:
    """There are none if the stock is not divided, or if the view's scenarios differ in them."""
    found = []
    for scenario in view.scenarios:
        columns = view.first_run.history(scenario.name).dropna(axis=1).columns
        found.append(
            [c.removeprefix("area_catch_") for c in columns if c.startswith("area_catch_")]
        )
    return found[0] if all(each == found[0] for each in found) else []


def area_series(view: View, what: str) -> dict[str, Series]:
    """By area, those that were stored and that mean the same in each of the view's scenarios."""
    name, unit = QUANTITIES[what][0], view.unit(QUANTITIES[what][1])
    if unit is None or not view.same_years:
        return {}
    return {
        area: Series(f"{what}_{area}", f"{name} in {area}", with_unit(name, unit), unit or name)
        for area in areas_of(view)
        if all(f"{what}_{area}" in run.results.columns for run in view.runs.values())
    }


def area_charts(choice: Choice) -> list[Chart]:
    return list(filter(None, (area_chart(choice.view, what) for what in ("ssb", "area_catch"))))


def area_chart(view: View, what: str, most: int | None = MOST_AREAS) -> Chart | None:
    series = area_series(view, what)
    if not series:
        return None
    history = view.first_run.history(view.scenarios[0].name).tail(_RECENT_YEARS)
    largest = sorted(series, key=lambda area: -history[series[area].column].sum())[:most]
    shown = {area: each for area, each in series.items() if area in largest}
    wanted = [(each.column, "") for each in shown.values()]
    spreads = view.spreads(wanted)
    years, banded = np.array(view.scenarios[0].years), len(spreads) <= _MOST_BANDS
    across, panels = 2 if len(shown) in (1, 2, 4) else 3, []
    for area, each in shown.items():
        past = common_history(view, each.column).tail(_RECENT_YEARS)
        own = {entrant: spread[each.column, ""] for entrant, spread in spreads.items()}
        x = Axis.whole("", [*past.index, *years])
        y = Axis.from_zero(
            each.label, past, *(it.quantiles if banded else it.median for it in own.values())
        )
        marks = history_marks(past, years, x, y)
        for entrant, spread in own.items() if banded else ():
            low, high = spread.quantiles[[0, -1]]
            marks.append(
                Band(years, low, high, colour=entrant.colour, opacity=_FAINT, owner=entrant.place)
            )
        for entrant, spread in own.items():
            marks.append(Line(years, spread.median, colour=entrant.colour, owner=entrant.place))
            marks.append(entrant.points(years[-1:], spread.median[-1:], 3.4, tip=entrant.name))
        panels.append(Panel(shortened(area), x, y, marks, across, 230))
    caption = "Each procedure's median. Each area has its own scale."
    if len(shown) < len(series):
        caption += (
            f" These are the {len(shown)} of {len(series)} areas that had most in recent years."
        )
    key: list[tuple[str, Mark]] = [("History", Line((), ()))] if len(past) else []
    if banded:
        key.append(("Middle 95%", box((0, 1), (0, 1), GREY, 2 * _FAINT)))
    procedures = [(entrant.short_name, entrant.points()) for entrant in spreads]
    title = f"{QUANTITIES[what][0]} by area"
    return Chart(f"{QUANTITIES[what][0].lower()}_by_area", title, caption, panels, key, procedures)
