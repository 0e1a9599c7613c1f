"""The tables of scores and of verdicts, ready for the page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mse.display.text import in_percent, number
from mse.reporting import wording
from mse.reporting.drawing.palette import shade
from mse.reporting.runs.comparison import Choice, Entrant, Score, View
from mse.reporting.study_charts.signals import signalling
from mse.scoring.statistics.plugins import is_built_in

_USUAL = "risk1", "risk3", "kobe_green", "mean_catch", "lowest_catch", "aav", "p1", "p2"
_MOST_COLUMNS = 10
_VERDICTS = {
    "pass": "✓ Met",
    "fail": "✗ Not met",
    "undecided": "? Undecided",
    "n/a": "n/a",
}


@dataclass(frozen=True)
class Cell:
    value: float
    text: str
    error: str
    shade: str


@dataclass(frozen=True)
class Statistic:
    """`cells` has one for each procedure of the view."""

    metric: str
    heading: str
    meaning: str
    unit: str
    better: str | None
    cells: list[Cell]


@dataclass(frozen=True)
class Verdict:
    kind: str
    words: str
    value: str
    remark: str


def statistics(choice: Choice) -> tuple[list[Statistic], list[Statistic]]:
    """Those for the main table, and the rest. One with no value at all is left out."""
    scored = [name for name in choice.comparison.metrics if choice.having(name)]
    named = [each.key.metric for each in choice.view.objectives.values()]
    wanted = [*_USUAL, *named, *(name for name in scored if not is_built_in(name))]
    main = [name for name in dict.fromkeys(wanted) if name in scored][:_MOST_COLUMNS]
    main = scored if len(scored) <= _MOST_COLUMNS else main or scored[:_MOST_COLUMNS]
    rest = [name for name in scored if name not in main]
    return [statistic(choice, name) for name in main], [statistic(choice, name) for name in rest]


def statistic(choice: Choice, metric: str) -> Statistic:
    about = choice.comparison.metrics[metric]
    scores = [choice.score(each, metric) for each in choice.view.runs]
    texts = wording.figures(scores, in_percent(metric, about))
    cells = [
        Cell(score.value, *text, colour)
        for score, text, colour in zip(scores, texts, shades(scores, about["better"]), strict=True)
    ]
    words = wording.heading(metric, about), wording.meaning(metric, about)
    unit = wording.unit_of(metric, about, choice.view)
    return Statistic(metric, *words, unit, about["better"], cells)


def shades(scores: Sequence[Score], better: str | None) -> list[str]:
    """From the worst value to the best. A range that chance could explain is not shaded.

    Nor is a value whose error is not known.
    """
    known = sorted(each for each in scores if each.known and math.isfinite(each.se))
    if not better or not known:
        return [""] * len(scores)
    low, high = known[0], known[-1]
    span = high.value - low.value
    if not span > max(2 * math.hypot(low.se, high.se), 1e-9 * abs(high.value)):
        return [""] * len(scores)
    worst = low.value if better == "higher" else high.value
    return [shade(abs(each.value - worst) / span) if each in known else "" for each in scores]


def outcomes(choice: Choice) -> dict[Entrant, dict[str, tuple[str, str]]]:
    """P1 to P4 with their errors, for each rule that signals."""
    names = ["p1", "p2", "p3", "p4"]
    return {
        each: dict(
            zip(names, wording.figures([choice.score(each, n) for n in names], True), strict=True)
        )
        for each in signalling(choice)
        if each in choice.view.drawn
    }


def overall(choice: Choice, entrant: Entrant, views: Sequence[View]) -> Verdict:
    """On every objective of these views together."""
    kinds = {
        verdict(choice.in_view(view), entrant, objective).kind
        for view in views
        for objective in view.objectives
    }
    kind = next((each for each in ("fail", "n/a", "undecided", "pass") if each in kinds), "n/a")
    return Verdict(kind, _VERDICTS[kind], "", "")


def verdict(choice: Choice, entrant: Entrant, objective: str) -> Verdict:
    view, row = choice.view, choice.view.verdict(entrant, objective)
    if row is None:
        return Verdict("n/a", _VERDICTS["n/a"], "", "")
    metric = view.objectives[objective].key.metric
    score = Score(row.value, row.se, row.lower, row.upper)
    value = wording.amount(score, metric, choice.comparison.about(metric), view)
    remarks = []
    if math.isfinite(row.replicates_needed):
        remarks.append(f"about {number(row.replicates_needed)} replicates would decide")
    if view.weighted:
        members = [each.verdict(entrant, objective) for each in choice.comparison.members_of(view)]
        met = sum(each is not None and each.verdict == "pass" for each in members)
        remarks.append(f"met in {met} of {len(members)} scenarios")
    return Verdict(
        row.verdict, _VERDICTS[row.verdict], value if score.known else "", "; ".join(remarks)
    )
