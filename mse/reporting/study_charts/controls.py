"""What each procedure advised beyond one TAC."""

import numpy as np

from mse.reporting.drawing.axes import Axis
from mse.reporting.drawing.charts import Chart, Line, Mark, Panel, shortened
from mse.reporting.runs.comparison import Choice, Entrant, View
from mse.reporting.wording import with_unit
from mse_base.arrays import Floats
from operating_models.fishery.controls import CONTROL_STARTS, KINDS

# For each kind of control, a panel's title and the label of its axis.
_CONTROLS = {
    "tac_by_fleet": ("TAC of {}", "TAC"),
    "cap": ("Cap on {}", "Cap"),
    "effort": ("Effort of {}", "Times the usual effort"),
    "f": ("Advised F", "F"),
    "min_length": ("Size limit for {}", "Length"),
    "closed": ("Closure of {}", "Share of replicates"),
}
_MOST_PANELS = 24


def controls_chart(choice: Choice) -> Chart | None:
    view = choice.view
    means = {entrant: _means(view, entrant) for entrant in view.drawn if view.same_years}
    years, unit, panels = np.array(view.scenarios[0].years), view.unit("biomass"), []
    for kind, start in KINDS.items():
        title, label = _CONTROLS[kind]
        if kind in ("tac_by_fleet", "cap"):
            if unit is None:
                continue
            label = with_unit(label, unit)
        for column in dict.fromkeys(
            c for own in means.values() for c in own if c.startswith(start)
        ):
            lines = {entrant: own[column] for entrant, own in means.items() if column in own}
            marks: list[Mark] = []
            for entrant, mean in lines.items():
                known = years[np.isfinite(mean)], mean[np.isfinite(mean)]
                marks.append(Line(*known, colour=entrant.colour, owner=entrant.place))
                marks.append(entrant.points(known[0][-1:], known[1][-1:], 3.4, tip=entrant.name))
            x, y = Axis.whole("", list(years)), Axis.from_zero(label, *lines.values())
            name = shortened(title.format(column.removeprefix(start)))
            panels.append(Panel(name, x, y, marks, 3, 200))
    if not panels:
        return None
    caption = "Each procedure's mean, over the replicates in which it gave that control."
    if len(panels) > _MOST_PANELS:
        caption += f" These are the first {_MOST_PANELS} of {len(panels)}."
    key = [(entrant.short_name, entrant.points()) for entrant, own in means.items() if own]
    return Chart("controls", "Advice beyond one TAC", caption, panels[:_MOST_PANELS], [], key)


def _means(view: View, entrant: Entrant) -> dict[str, Floats]:
    """By year, for each column that the procedure ever filled. Scenarios count by their weights."""
    means = {}
    stored = view.runs[entrant].results.columns
    for name in (each for each in stored if each.startswith(CONTROL_STARTS)):
        totals = view.totals(entrant, name)
        if totals is not None and (given := totals[1]).any():
            # An area that advice does not name is open.
            counted = (
                1.0 if name.startswith(KINDS["closed"]) else np.where(given > 0, given, np.nan)
            )
            means[name] = totals[0] / counted
    return means
