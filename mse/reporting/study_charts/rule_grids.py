"""P1 + P2 over a rule's parameters, from a sweep or from a grid replayed on one run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.config.scoring_settings import SCORING
from mse.reporting.drawing.axes import Axis
from mse.reporting.drawing.charts import Chart, Label, Line, Mark, Panel, box, shortened, text_width
from mse.reporting.drawing.palette import shade
from mse.reporting.runs.comparison import Choice, Comparison, Entrant
from mse.reporting.runs.scored_runs import ScoredRun
from mse.reporting.study_charts.signals import SUM
from mse.reporting.wording import plain
from mse.rule_grids import replay
from mse.rule_grids.choices import PREFIX
from mse_base.errors import require
from mse_base.reading.overrides import key_of

# By run, then by scenario, limit and period: a row for each rule.
Grids = Mapping[ScoredRun, Mapping[tuple[str, ...], pd.DataFrame]]
Rules = list[tuple[dict[str, Any], float]]

_OUTLINE = Line((), (), width=2.2)


def replayed(comparison: Comparison, grid: Sequence[str], procedure: str | None) -> Grids:
    require(grid or procedure is None, "--procedure says whose grid to score. Add --grid.")
    if not grid:
        return {}
    for key in map(key_of, grid):
        require(key not in SCORING, f"{key} is not a parameter of a rule. Give it without --grid.")
    grids = {}
    for run in comparison.runs:
        table = replay.grid(
            run.as_shown, *grid, procedure=procedure, partial=run.partial, metrics=[SUM]
        )
        table = table.drop(columns=[key for key in run.results.swept if key in table])
        grids[run] = dict(iter(table.groupby(["scenario", "limit_name", "period"])))
    return grids


def grid_chart(choice: Choice, grids: Grids) -> Chart | None:
    found = [*_replayed_rules(choice, grids), *_swept_rules(choice)]
    panels = [
        _panel(title, owner, rules)
        for title, owner, rules in found
        if len(rules) > 1 and any(np.isfinite(value) for _, value in rules)
    ]
    caption = "Darker is better: 2 is always right and 1 is a guess."
    title = "P1 + P2 over the rule's grid"
    return Chart("grid", title, caption, panels, [("Best", _OUTLINE)]) if panels else None


def _replayed_rules(choice: Choice, grids: Grids) -> Iterator[tuple[str, int | None, Rules]]:
    key = choice.view.stored_name, choice.limit, choice.period
    for entrant, run in choice.view.runs.items():
        table = grids.get(run, {}).get(key)
        if table is not None and table["procedure"].iloc[0] == entrant.label:
            points = table[[name for name in table if name.startswith(PREFIX)]].to_dict("records")
            yield entrant.name, entrant.place, list(zip(points, table["value"], strict=True))


def _swept_rules(choice: Choice) -> Iterator[tuple[str, int | None, Rules]]:
    families: dict[str, list[Entrant]] = {}
    for entrant in choice.view.runs:
        families.setdefault(entrant.label, []).append(entrant)
    for label, family in families.items():
        yield label, None, [(each.swept, choice.score(each, SUM).value) for each in family]


def _panel(title: str, owner: int | None, rules: Rules) -> Panel:
    """The parameter with most values runs across, and each combination of the rest is a row."""
    keys = sorted(rules[0][0], key=lambda key: -len({plain(point[key]) for point, _ in rules}))
    cells = {
        (plain(point[keys[0]]), ", ".join(plain(point[key]) for key in keys[1:])): value
        for point, value in rules
    }
    columns, rows = (list(dict.fromkeys(side)) for side in zip(*cells, strict=True))
    names = [key.removeprefix(PREFIX) for key in keys]
    x = Axis.of_names(names[0], [shortened(each, 16) for each in columns])
    y = Axis.of_names(", ".join(names[1:]), [shortened(each, 24) for each in rows])
    marks: list[Mark] = []
    height = 52 + min(max(32 * len(rows), 40), 640)
    panel = Panel(title, x, y, marks, 1 if len(columns) > 8 else 2, height, owner)
    roomy = panel.frame[2] / len(columns) > text_width("1.00") + 2 and len(rows) <= 40
    known = {cell: value for cell, value in cells.items() if np.isfinite(value)}
    low, high = min(known.values()), max(known.values())
    for (column, row), value in known.items():
        i, j = columns.index(column), rows.index(row)
        merit = (value - low) / (high - low) if high > low else 0.0
        marks.append(box((i - 0.5, i + 0.5), (j - 0.5, j + 0.5), shade(0.06 + 0.94 * merit)))
        if roomy or value == high:
            marks.append(Label(i, j, f"{value:.2f}"))
    column, row = max(known, key=known.__getitem__)
    right, up = 0.48 * np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]])
    marks.append(Line(columns.index(column) + right, rows.index(row) + up, width=_OUTLINE.width))
    return panel
