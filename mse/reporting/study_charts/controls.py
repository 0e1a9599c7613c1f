"""What each procedure advised beyond one TAC."""

import numpy as np

from mse.reporting.drawing.axes import Axis
from mse.reporting.drawing.charts import Chart, Line, Mark, Panel, shortened
from mse.reporting.runs.comparison import Choice, Entrant, View
from mse.reporting.wording import with_unit
from mse.scoring.reading import blocks_of
from mse_base.arrays import Floats

# The start of each control's columns, with a panel's title and the label of its axis.
_CONTROLS = {
    "tac_": ("TAC of {}", "TAC"),
    "cap_": ("Cap on {}", "Cap"),
    "effort_": ("Effort of {}", "Times the usual effort"),
    "advised_f": ("Advised F", "F"),
    "min_length_": ("Size limit for {}", "Length"),
    "closed_": ("Closure of {}", "Share of replicates"),
}
_MOST_PANELS = 24


def controls_chart(choice: Choice) -> Chart | None:
    view = choice.view
    means = {entrant: _means(view, entrant) for entrant in view.drawn if view.same_years}
    years, unit, panels = np.array(view.scenarios[0].years), view.unit("biomass"), []
    for start, (title, label) in _CONTROLS.items():
        if start in ("tac_", "cap_"):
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
    run = view.runs[entrant]
    columns = [name for name in run.results.columns if name.startswith(tuple(_CONTROLS))]
    sums, counts = np.zeros((2, len(columns), len(view.scenarios[0].years)))
    filled = np.zeros(len(columns), bool)
    for scenario in view.scenarios if columns else ():
        weight = view.weights[scenario.name] / run.scores.replicates[scenario.name]
        for _, block in blocks_of(run.results, run.parts[scenario.name], entrant.label, columns):
            for row, name in enumerate(columns):
                sums[row] += weight * np.nansum(block[name], axis=1)
                # An area that advice does not name is open.
                given = np.isfinite(block[name]) | name.startswith("closed_")
                counts[row] += weight * given.sum(axis=1)
                filled[row] |= np.isfinite(block[name]).any()
    means = sums / np.where(counts > 0, counts, np.nan)
    return {name: means[row] for row, name in enumerate(columns) if filled[row]}
