"""Catch against risk, and how scores vary over the scenarios."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from mse.display.text import in_percent, listed
from mse.reporting.drawing.axes import Axis, Kind
from mse.reporting.drawing.charts import (
    Chart,
    Label,
    Line,
    Mark,
    Panel,
    Points,
    box,
    level,
    shortened,
    upright,
)
from mse.reporting.drawing.labelling import with_labels
from mse.reporting.drawing.palette import FAINT, GREY, INK
from mse.reporting.runs.comparison import MOST_PANELS, Choice, Entrant, Score
from mse.reporting.wording import amount, heading, unit_of, with_unit
from mse.rule_grids.unbeaten import unbeaten

CATCH = "mean_catch"
_RISKS = "risk1", "risk3", "risk2"
_CROWD = 6
_RING = Points((), (), radius=10.5, hollow=True, colour=INK)


def risk_of(choice: Choice) -> str:
    """The kind of risk that an objective names, or else the first that was scored."""
    named = [each.key.metric for each in choice.view.objectives.values()]
    scored = [name for name in (*named, *_RISKS) if name in choice.comparison.metrics]
    return next((name for name in scored if name in _RISKS), _RISKS[0])


def front(choice: Choice, metrics: Sequence[str]) -> list[Entrant]:
    """The procedures that no other beats on these statistics."""
    entrants = choice.having(*metrics)
    better = [choice.comparison.metrics[name]["better"] for name in metrics] if entrants else [None]
    if None in better:
        return []
    values = [[choice.score(each, name).value for name in metrics] for each in entrants]
    return [each for each, kept in zip(entrants, unbeaten(values, better), strict=True) if kept]


def trade_off_chart(choice: Choice, x: str | None = None, y: str = CATCH) -> Chart | None:
    pair = x or risk_of(choice), y
    entrants = choice.having(*pair)
    best = front(choice, pair) if len(entrants) > 1 else []
    if not entrants:
        return None
    scores = {each: [choice.score(each, name) for name in pair] for each in entrants}
    across, up = (
        score_axis(choice, name, side)
        for name, side in zip(pair, zip(*scores.values(), strict=True), strict=True)
    )
    if len(entrants) > _CROWD:
        up = _close_up(up, [own[1] for own in scores.values()], objective_bounds(choice, y))
    corners = sorted((scores[each][0].value, scores[each][1].value) for each in best)
    bounds = _bounds(choice, pair, across, up)
    marks: list[Mark] = [*bounds, Line(*np.reshape(corners, (-1, 2)).T, colour="#c3cad0", width=1)]
    labels = []
    for entrant in sorted(entrants, key=lambda each: each not in best):
        one, other = scores[entrant]
        at = one.value, other.value
        marks += [
            error_bars(entrant, one, other),
            entrant.points(*at, tip=tip(choice, entrant, pair)),
        ]
        if entrant in best:
            marks.append(replace(_RING, x=at[0], y=at[1], owner=entrant.place))
        if entrant in best or len(entrants) <= MOST_PANELS:
            labels.append(Label(*at, entrant.short_name, owner=entrant.place))
    key: list[tuple[str, Mark]] = [("Unbeaten", replace(_RING, radius=6.5))] if best else []
    interval = "95% Monte Carlo interval, often smaller than the symbol"
    key.append((interval, Line((), (), colour=GREY)))
    if bounds:
        key.append(("Objective", level(across, 0)))
    panel = with_labels(Panel("", across, up, marks, across=1, height=400), labels)
    title = "Catch against risk" if x is None and y == CATCH else "Trade-off"
    return Chart("trade_off", title, _caption(best, x is None and y == CATCH), [panel], key)


def robustness_chart(choice: Choice, metrics: Sequence[str] = ()) -> Chart | None:
    shown = metrics or [risk_of(choice), CATCH]
    return scenarios_chart(choice, shown, "by_scenario", "In each scenario")


def scenarios_chart(choice: Choice, metrics: Sequence[str], name: str, title: str) -> Chart | None:
    """A row for each scenario that has the chosen limit and period."""
    views = [
        view
        for view in choice.comparison.views
        if choice.period in view.periods and choice.limit in (view.limits or [""])
    ]
    choices = [choice.in_view(view) for view in views]
    metrics = [metric for metric in metrics if any(each.having(metric) for each in choices)]
    if len(views) < 2 or not metrics:
        return None
    entrants = [e for e in choice.comparison.entrants if any(_has(c, e, metrics) for c in choices)]
    rows = Axis.of_names("", [shortened(view.title, 32) for view in views], downwards=True)
    height = 52 + len(views) * int(np.clip(8 * len(entrants), 26, 40))
    panels = [
        replace(_scenarios_panel(choices, entrants, each, rows), across=len(metrics), height=height)
        for each in metrics
    ]
    key = [(each.short_name, each.points()) for each in entrants[:MOST_PANELS]]
    caption = "A procedure whose symbols line up does much the same whichever scenario is true."
    return Chart(name, title, caption, panels, procedures=key)


def score_axis(choice: Choice, metric: str, scores: Iterable[Score]) -> Axis:
    about = choice.comparison.metrics[metric]
    percent = in_percent(metric, about)
    label = with_unit(
        heading(metric, about), "" if percent else unit_of(metric, about, choice.view)
    )
    values = [x for each in scores for x in (each.value, each.lower, each.upper)]
    kind: Kind = "percent" if percent else "number"
    if metric == "p1_plus_p2":
        return Axis.around(label, 1, 2, np.clip(values, 0, 2))
    bounds = objective_bounds(choice, metric)
    axis = Axis.from_zero(label, values, bounds, 0.01 * percent, kind=kind)
    room = 0.025 * (axis.high - axis.low)
    return replace(axis, low=axis.low - room, high=axis.high + room)


def objective_bounds(choice: Choice, metric: str) -> list[float]:
    return [
        each.bound
        for each in choice.view.objectives.values()
        if (each.key.metric, each.key.period) == (metric, choice.period)
        and each.key.limit_name in (choice.limit, "")
    ]


def error_bars(entrant: Entrant, x: Score, y: Score) -> Line:
    return Line(
        [x.lower, x.upper, np.nan, x.value, x.value],
        [y.value, y.value, np.nan, y.lower, y.upper],
        colour=entrant.colour,
        width=1.5,
        owner=entrant.place,
    )


def tip(choice: Choice, entrant: Entrant, metrics: Sequence[str]) -> str:
    lines = [entrant.name]
    for name in metrics:
        about = choice.comparison.metrics[name]
        value = amount(choice.score(entrant, name), name, about, choice.view)
        lines.append(f"{heading(name, about)}: {value}")
    return "\n".join(lines)


def _close_up(axis: Axis, scores: Sequence[Score], bounds: Sequence[float]) -> Axis:
    """A crowd of points needs the room that an axis from zero would leave empty."""
    ends = [(each.value, each.lower, each.upper) for each in scores]
    return Axis.around(axis.label, ends, bounds, kind=axis.kind)


def _has(choice: Choice, entrant: Entrant, metrics: Sequence[str]) -> bool:
    return any(choice.score(entrant, name).known for name in metrics)


def _bounds(choice: Choice, pair: Sequence[str], x: Axis, y: Axis) -> list[Line]:
    uprights = [upright(each, y) for each in objective_bounds(choice, pair[0])]
    return uprights + [level(x, each) for each in objective_bounds(choice, pair[1])]


def _caption(best: Sequence[Entrant], usual: bool) -> str:
    if not best:
        return "The best place is the top left." if usual else ""
    if not usual:
        return "A procedure is unbeaten if no other is as good on both counts and better on one."
    words = (
        "The best place is the top left. A procedure is unbeaten if no other gives more catch for "
        "no more risk, or less risk for no less catch."
    )
    named = listed(each.name for each in best) if len(best) <= 10 else f"{len(best)} procedures"
    return f"{words} Unbeaten here: {named}."


def _scenarios_panel(
    choices: Sequence[Choice], entrants: Sequence[Entrant], metric: str, rows: Axis
) -> Panel:
    about = choices[0].comparison.metrics[metric]
    scores = {each: [choice.score(each, metric) for choice in choices] for each in entrants}
    x = score_axis(choices[-1], metric, (score for each in scores.values() for score in each))
    if len({unit_of(metric, about, each.view) for each in choices}) > 1:
        x = replace(x, label=with_unit(heading(metric, about), "each stock's own units"))
    stripes = range(0, len(choices), 2)
    marks: list[Mark] = [
        box((x.low, x.high), (row - 0.5, row + 0.5), FAINT, 0.45) for row in stripes
    ]
    marks += [upright(each, rows) for each in objective_bounds(choices[-1], metric)]
    offsets = np.linspace(-0.36, 0.36, len(entrants) + 2)[1:-1]
    for (entrant, own), offset in zip(scores.items(), offsets, strict=True):
        heights, (value, _, lower, upper) = np.arange(len(own)) + offset, np.transpose(own)
        ends = np.column_stack([lower, upper, np.nan * lower]).ravel()
        marks.append(Line(ends, heights.repeat(3), colour=entrant.colour, owner=entrant.place))
        marks.append(entrant.points(value, heights, 4.2, tip=entrant.name))
    return Panel("", x, rows, marks)
