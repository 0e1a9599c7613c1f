"""How well a rule's signal tells when the stock is below its limit."""

from collections.abc import Iterator

from mse.reporting.drawing.axes import Axis
from mse.reporting.drawing.charts import Chart, Label, Line, Mark, Panel, Points, across_for, level
from mse.reporting.drawing.labelling import with_labels
from mse.reporting.drawing.palette import GREY
from mse.reporting.runs.comparison import MOST_PANELS, Choice, Entrant
from mse.reporting.study_charts.trade_offs import error_bars, scenarios_chart, tip
from mse.scoring.roc import Curve
from mse_base.arrays import Floats

SUM = "p1_plus_p2"
_GUESS = Line([0, 1], [0, 1], colour=GREY, width=1, dashed=True)


def signalling(choice: Choice) -> list[Entrant]:
    entrants = [*choice.having("p1"), *choice.having("p2")]
    return [each for each in choice.view.runs if each in entrants]


def roc_chart(choice: Choice) -> Chart | None:
    curves, points, labels = list[Mark](), list[Mark](), []
    for entrant in choice.having("p1", "p4"):
        own = list(_curves(choice, entrant)) if entrant in choice.view.drawn else []
        curves += [_curve(choice, entrant, each.p4, each.p1) for each in own]
        p4, p1 = (choice.score(entrant, name) for name in ("p4", "p1"))
        words = tip(choice, entrant, ["p1", "p4"])
        points += [error_bars(entrant, p4, p1), entrant.points(p4.value, p1.value, tip=words)]
        area = f" (area {own[0].auc:.2f})" if own and not choice.view.weighted else ""
        labels.append(Label(p4.value, p1.value, entrant.short_name + area, owner=entrant.place))
    if not points:
        return None
    x = Axis("False alarms (P4)", -0.015, 1.015, "percent")
    y = Axis("True alarms (P1)", -0.02, 1.03, "percent")
    panel = Panel("", x, y, [_GUESS, *curves, *points], across=2, height=440)
    caption = (
        "The best place is the top left. A symbol is the rule as it was run. Its curve shows what "
        "other thresholds would have caught on the same trajectories"
    ) + (", in each scenario of the set." if choice.view.weighted else ".")
    panel = with_labels(panel, labels if len(labels) <= MOST_PANELS else [])
    return Chart("roc", "ROC curves", caption, [panel], [("Guessing", _GUESS)])


def thresholds_chart(choice: Choice) -> Chart | None:
    """P1 + P2 along each ROC curve."""
    curves = {each: list(_curves(choice, each)) for each in choice.view.drawn}
    curves = {entrant: own for entrant, own in curves.items() if own}
    sums = [1 + each.p1 - each.p4 for own in curves.values() for each in own]
    y, panels = Axis.around("P1 + P2", 1, 2, *sums), []
    for entrant, own in curves.items():
        # The outermost thresholds are far out in the tails, and would squeeze the rest.
        inner = [each.threshold[4:-4] if len(each.p1) > 20 else each.threshold for each in own]
        x = Axis.around(f"Signal at or {own[0].signals}", *inner)
        marks: list[Mark] = [level(x, 1, GREY)]
        for each in own:
            thresholds, total = each.threshold, 1 + each.p1 - each.p4
            marks.append(_curve(choice, entrant, thresholds, total))
            if total.max() > 1 and x.low <= thresholds[best := int(total.argmax())] <= x.high:
                words = f"P1 + P2 = {total[best]:.2f} at {thresholds[best]:.4g}"
                marks.append(Points(thresholds[best], total[best], hollow=True, tip=words))
        across = across_for(len(curves))
        panels.append(Panel(entrant.short_name, x, y, marks, across, 220, entrant.place))
    key = [("Best threshold", Points((), (), hollow=True)), ("Guessing", _GUESS)]
    caption = (
        "Had each rule compared its statistic with another threshold, on the same trajectories. "
        "2 is always right and 1 is a guess."
    )
    if choice.view.weighted:
        caption += " There is a line for each scenario of the set."
    return Chart("thresholds", "P1 + P2 by threshold", caption, panels, key) if panels else None


def signal_scenarios_chart(choice: Choice) -> Chart | None:
    return scenarios_chart(choice, [SUM], "signals_by_scenario", "P1 + P2 in each scenario")


def _curves(choice: Choice, entrant: Entrant) -> Iterator[Curve]:
    for scenario in choice.view.scenarios:
        key = scenario.name, entrant.label, choice.limit, choice.period
        if (curve := choice.view.runs[entrant].outline.curve(*key)) is not None:
            yield curve


def _curve(choice: Choice, entrant: Entrant, x: Floats, y: Floats) -> Line:
    width, opacity = (1.1, 0.7) if choice.view.weighted else (2, 1)
    return Line(x, y, width=width, opacity=opacity, colour=entrant.colour, owner=entrant.place)
