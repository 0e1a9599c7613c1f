"""What a reader should know before trusting the scores."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from mse.display.text import counted, listed
from mse.reporting.runs.comparison import MOST_PANELS, Comparison, Entrant, View
from mse.reporting.runs.yearly import AT_BOUND
from mse.reporting.study_page.narrative import sees_truth
from mse.scoring.reading import describe_parts

_FEW_REPLICATES = 100
# A solver's last digits are not catch forgone.
_NEGLIGIBLE = 1e-6
_NEEDS = {
    "failed advice": {"advice_failed"},
    "catch not taken": {"shortfall", "catch"},
    "F at its maximum": {"f"},
}


@dataclass(frozen=True)
class Trouble:
    """A share of years or of catch, in the scenario where it is greatest."""

    share: float
    scenario: str
    scenarios: int


def troubles(comparison: Comparison) -> dict[Entrant, dict[str, Trouble | None]]:
    """For each procedure that had any. A kind is absent if its column was not stored."""
    found = {}
    for entrant in comparison.entrants:
        views = [view for view in comparison.scenario_views if entrant in view.runs]
        shares = pd.DataFrame(
            {view.title: dict(_shares(view, entrant)) for view in views}, dtype=float
        )
        own = {kind: _worst(row) for kind, row in shares.iterrows()}
        if any(own.values()):
            found[entrant] = own
    return found


def unchecked(comparison: Comparison) -> list[str]:
    stored = set.intersection(*(set(run.results.columns) for run in comparison.runs))
    return [words for words, columns in _NEEDS.items() if not columns <= stored]


def remarks(comparison: Comparison) -> Iterator[str]:
    runs = comparison.runs
    for results in (run.results for run in runs if run.unfinished):
        yield f"{results.folder.name} is unfinished: it lacks {describe_parts(results.missing())}."
    if lacking := unchecked(comparison):
        yield f"The run did not store what is needed to check for {listed(lacking)}."
    if (fewest := min(min(run.scores.replicates.values()) for run in runs)) < _FEW_REPLICATES:
        yield f"With only {counted(fewest, 'replicate')}, risks and bands are rough."
    if informed := [each.name for each in comparison.entrants if sees_truth(each, comparison)]:
        yield f"Able to see the true stock, as no real procedure can: {listed(informed)}."
    if any(each.members > 1 for view in comparison.views for each in view.scenarios):
        yield (
            "In an ensemble, each replicate is judged against its own member's limits. The plots "
            "show the median limits, and the history of the central estimate."
        )
    if any(run.abridged for run in runs):
        yield (
            "To keep this page small, it offers only some of the limits and periods that were "
            "scored. Choose others with `mse report DIR limits=[...] periods=[...]`."
        )
    if len(comparison.entrants) > MOST_PANELS:
        yield f"Only the first {MOST_PANELS} procedures have plots of their own."


def _shares(view: View, entrant: Entrant) -> Iterator[tuple[str, float]]:
    run, (scenario,) = view.runs[entrant], view.scenarios
    if "advice_failed" in run.results.columns:
        years = run.scores.replicates[scenario.name] * len(scenario.years)
        yield "failed", run.scores.failed[scenario.name][entrant.label] / years
    totals = {name: view.totals(entrant, name) for name in ("shortfall", "catch", AT_BOUND)}
    means = {name: float(each[0].mean()) for name, each in totals.items() if each is not None}
    if {"shortfall", "catch"} <= set(means):
        aimed_at = means["shortfall"] + means["catch"]
        share = means["shortfall"] / aimed_at if aimed_at else 0.0
        yield "shortfall", share * (share > _NEGLIGIBLE)
    if AT_BOUND in means:
        yield "capped", means[AT_BOUND]


def _worst(shares: pd.Series) -> Trouble | None:
    count = int((shares > 0).sum())
    return Trouble(shares.max(), shares.idxmax(), count) if count else None
