"""Scores that rest on the bound on F."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mse.scoring.cautions.caution import Caution
from mse.scoring.planning.objectives import Objective
from mse.scoring.reading import blocks_of, usable_parts
from mse.scoring.statistics.plugins import metric_named
from mse.scoring.statistics.reach import COLUMNS, Reach, ReachTally, at_bound
from mse.scoring.study_scores import Scores, is_weighted, reference_sets
from mse.store.stored import StoredResults, StoredScenario

# Shares of replicates at the bound: enough to move a risk, and too few to speak of at all.
_COMMON, _RARE = 0.05, 0.01


def on_the_bound(
    scenarios: Sequence[StoredScenario], scores: Scores, reach: Mapping[str, Mapping[str, Reach]]
) -> Iterator[Caution]:
    """Another bound moves a risk by up to about the share at the bound in the worst year."""

    def share(scenario: StoredScenario, label: str, period: str) -> float:
        first, last = (year - scenario.years[0] for year in scores.periods[scenario.name][period])
        return max(reach[scenario.name][label]["bounded"][first : last + 1])

    turned: dict[tuple[str, str], float] = {}
    for row in scores.verdicts[scores.verdicts["verdict"].isin(["pass", "fail"])].itertuples():
        weights = _weights(scenarios, row.scenario)
        objective = Objective.printed(row.objective, scores.periods[weights[0][0].name])
        shares = {s.name: share(s, row.procedure, objective.key.period) for s, _ in weights}
        moved = np.average(list(shares.values()), weights=[weight for _, weight in weights])
        if moved >= _margin(objective, row.value):
            for name, own in shares.items():
                turned[name, row.procedure] = max(own, turned.get((name, row.procedure), 0.0))
    for each in scenarios:
        key = f"implementation.{'max_harvest_rate' if each.catch_equation == 'pope' else 'max_f'}"
        for label in reach[each.name]:
            kind, size = "A verdict", turned.get((each.name, label), 0.0)
            if size < _RARE:
                kind = "Risks and catches"
                size = max(share(each, label, period) for period in scores.periods[each.name])
                if size < _COMMON:
                    continue
            words = f"{kind} may rest on the bound {key}, so try a lower and a higher one."
            yield Caution(each.name, kind, key, size, words, label)


def _weights(scenarios: Sequence[StoredScenario], name: str) -> list[tuple[StoredScenario, float]]:
    if is_weighted(name):
        return [(each, each.weight) for each in reference_sets(scenarios).get(name, ())]
    return [(each, 1.0) for each in scenarios if each.name == name]


def _margin(objective: Objective, value: float) -> float:
    """By how much it is met or missed: in points for a share, and otherwise in proportion."""
    margin, metric = abs(value - objective.bound), metric_named(objective.key.metric)
    if metric is None or metric.unit == "share":
        return margin
    return margin / (max(abs(value), abs(objective.bound)) or 1.0)


def reach_of(results: StoredResults) -> dict[str, dict[str, Reach]]:
    """For scores that release 1.0.0 stored, which have none."""
    parts, found = usable_parts(results, partial=False), dict[str, dict[str, Reach]]()
    columns = sorted(COLUMNS & set(results.columns)) or results.columns[-1:]
    for each in results.scenarios:
        for label in results.procedures:
            tally = ReachTally(len(each.years))
            for first, block in blocks_of(results, parts[each.name], label, columns):
                tally.add(first, at_bound(block, each.max_f), block.get("ssb"))
            found.setdefault(each.name, {})[label] = tally.reach()
    return found
