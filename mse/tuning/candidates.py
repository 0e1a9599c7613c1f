"""Candidates simulated side by side, and scored while they are in memory. Nothing is stored.

The scores are those that a stored run of each would have, to the last bit.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mse.running.advised import warn_of_unstored
from mse.running.goal import of_stock
from mse.running.simulating import Doubts, gathered_warnings
from mse.scoring.planning.objectives import Key, holding_for, scoring_for
from mse.scoring.planning.plan import Plan, check_scoring
from mse.scoring.statistics.reach import COLUMNS
from mse.scoring.statistics.uncertainty import Estimates, WeightedMean
from mse.scoring.tallies import Tally
from mse.simulation.pieces import pieces_of
from mse.store.parts import cuts
from mse.store.writing import as_stored
from mse.study.design import Study

# By scenario, and then by the key of a score: its stock, and a plan for that score alone.
Plans = Mapping[str, Mapping[Key, tuple[str, Plan]]]


class Task(NamedTuple):
    scenario: str
    labels: tuple[str, ...]


class Tried(NamedTuple):
    """`scores` are by label and key."""

    task: Task
    scores: dict[tuple[str, Key], Estimates]
    doubts: Doubts


def plans_for(study: Study, keys: Sequence[Key]) -> Plans:
    plans: dict[str, dict[Key, tuple[str, Plan]]] = {name: {} for name in study.mixtures}
    for case in study.cases:
        scenario, stocks = case.scenario, (case.population, study.populations)
        plan = check_scoring(
            scoring_for(case.scoring, *stocks),
            scenario.years,
            scenario.points.__getitem__,
            study.columns,
            holding_for(map(str, keys), *stocks),
            f_column=scenario.f_column,
        )
        plans[case.mixture.name] |= {
            of_stock(key, case.population): (case.population, _only(key, plan)) for key in plan.also
        }
    return plans


def _only(key: Key, plan: Plan) -> Plan:
    return dataclasses.replace(
        plan,
        metrics={key.metric: plan.metrics[key.metric]},
        limits={name: point for name, point in plan.limits.items() if name == key.limit_name},
        periods={key.period: plan.periods[key.period]},
    )


def try_candidates(study: Study, plans: Plans, task: Task) -> Tried:
    mixture, settings, own = study.mixtures[task.scenario], study.settings, plans[task.scenario]
    rules = {label: study.procedures[label] for label in task.labels}
    always = {"f", *COLUMNS.intersection(study.columns)}
    read = {key: sorted(always.union(plan.columns)) for key, (_, plan) in own.items()}
    totals: dict[tuple[str, Key], Tally] = {}
    with gathered_warnings() as doubts:
        # A stored run is summed in this order, and the last bits depend on it.
        for cut in reversed(cuts(settings.replicates)):
            tallies = {
                (label, key): Tally(plan, mixture.stocks[stock].implementation.max_f, read[key])
                for key, (stock, plan) in own.items()
                for label in rules
            }
            pieces = pieces_of(mixture, rules, settings.seed, cut, study.columns)
            for stock, label, replicates, columns in pieces:
                warn_of_unstored(label, columns, mixture.stocks[stock], study.advised)
                for tally in (tallies[label, key] for key in own if own[key][0] == stock):
                    tally.add(replicates.start, as_stored(columns, tally.columns))
            for entry, total in totals.items():
                total.merge(tallies[entry])
            totals = totals or tallies
    return Tried(task, {entry: total.estimates() for entry, total in totals.items()}, doubts)


def weighted(
    study: Study, plans: Plans, tried: Mapping[str, Tried], label: str, key: Key
) -> tuple[float, float]:
    """A score's value and standard error, from what was `tried` in every scenario."""
    (stock, plan), mean = next(iter(plans.values()))[key], WeightedMean(1)
    for case in (each for each in study.cases if each.population == stock):
        mean.add(tried[case.mixture.name].scores[label, key], np.zeros(1, np.int64), case.weight)
    found = mean.estimates(list(plan.metrics.values()))
    return float(found.value[0]), float(found.se[0])
