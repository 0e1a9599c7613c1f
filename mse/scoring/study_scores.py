"""The scores of one run: by scenario, weighted, paired, and against its objectives."""

import contextlib
import dataclasses
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.scoring.planning.objectives import Key, Objective
from mse.scoring.planning.plan import Plan
from mse.scoring.reading import plan_for, reading_workers, summed, tally_for, usable_parts
from mse.scoring.statistics.metrics import SIGNS
from mse.scoring.statistics.reach import Reach
from mse.scoring.statistics.uncertainty import Estimates, WeightedMean
from mse.scoring.tallies import Tally
from mse.store.stored import StoredResults, StoredScenario
from mse.study.populations import BETWEEN, stored_name
from mse_base.errors import unknown
from mse_base.workers import in_order

WEIGHTED = "(weighted)"
SCORE = ["procedure", "metric", "limit_name", "period"]
_COLUMNS = [
    *("scenario", "procedure", "metric", "limit", "period", "value", "se"),
    *("limit_name", "lower", "upper"),
]
_VERDICT_COLUMNS = [
    *("scenario", "procedure", "objective", "value", "se", "lower", "upper"),
    *("verdict", "replicates_needed"),
]

# The procedures to score: for each label, a run and the label that it has there.
Lanes = Mapping[str, tuple[StoredResults, str]]
# By scenario and procedure.
Tallies = Mapping[tuple[str, str], Tally]


def is_weighted(scenario: str) -> bool:
    """Each of several stocks has weighted scores of its own."""
    return scenario.partition(BETWEEN)[0] == WEIGHTED


def reference_sets(scenarios: Sequence[StoredScenario]) -> dict[str, list[StoredScenario]]:
    """The scenarios behind each set of weighted scores, by its name."""
    sets: dict[str, list[StoredScenario]] = {}
    for each in scenarios:
        if each.role == "reference" and each.weight > 0:
            sets.setdefault(stored_name(WEIGHTED, each.population), []).append(each)
    return sets


@dataclass(frozen=True, eq=False)
class Scores:
    """`table` is by scenario. `weighted` has the same columns, for the scenario "(weighted)".

    `differences` has both, for each procedure less the one `against`. `metrics` gives each metric's
    description, better and unit. `periods`, `replicates` and `failed` (the years of failed advice,
    by procedure) are by scenario. `f_names` has any f_limit or f_target that replaced the run's.
    `reach` is by scenario and procedure. Scores `by_population` name each scenario with its stock.
    """

    table: pd.DataFrame
    weighted: pd.DataFrame
    verdicts: pd.DataFrame
    differences: pd.DataFrame
    metrics: dict[str, dict[str, Any]]
    periods: dict[str, dict[str, Any]]
    replicates: dict[str, int]
    failed: dict[str, dict[str, int]]
    f_names: dict[str, str] = dataclasses.field(default_factory=dict)
    reach: dict[str, dict[str, Reach]] = dataclasses.field(default_factory=dict)
    by_population: bool = False

    def worst(self) -> pd.DataFrame:
        """For each score with a better direction, its row in the scenario where it is worst."""
        sign = {name: SIGNS.get(about["better"], np.nan) for name, about in self.metrics.items()}
        table = self.table.assign(merit=self.table["value"] * self.table["metric"].map(sign))
        stocks = [name.rpartition(BETWEEN)[2] * self.by_population for name in table["scenario"]]
        table = table.assign(stock=stocks).dropna(subset="merit")
        rows = table.groupby(["stock", *SCORE], sort=False)["merit"].idxmin()
        return self.table.loc[rows].reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Sheet:
    """The scores of several procedures in a scenario, or weighted over the reference set."""

    scenario: str
    keys: list[Key]
    asked: Collection[Key]
    limits: dict[str, float]
    objectives: Sequence[Objective]
    replicates: int
    found: dict[str, Estimates]

    def rows(self) -> dict[str, Any]:
        listed = [row for row, key in enumerate(self.keys) if key in self.asked]
        keys, count = [self.keys[row] for row in listed], len(self.found)
        rows: dict[str, Any] = {
            "scenario": [self.scenario] * len(keys) * count,
            "procedure": [label for label in self.found for _ in keys],
            "limit": [self.limits.get(key.limit_name, np.nan) for key in keys] * count,
        }
        for name in ("metric", "limit_name", "period"):
            rows[name] = [getattr(key, name) for key in keys] * count
        for name in ("value", "se", "lower", "upper"):
            arrays = (getattr(each, name)[listed] for each in self.found.values())
            rows[name] = [x for array in arrays for x in array.tolist()]
        return rows

    def differences(self, against: Sequence[str]) -> Iterator[dict[str, Any]]:
        for base in against:
            others = {
                k: each.minus(self.found[base]) for k, each in self.found.items() if k != base
            }
            rows = dataclasses.replace(self, found=others).rows()
            yield rows | {"against": [base] * len(rows["value"])}

    def verdicts(self) -> Iterator[tuple[Any, ...]]:
        for objective in self.objectives:
            row = self.keys.index(objective.key)
            for label, each in self.found.items():
                value, se, lower, upper = (
                    float(array[row]) for array in (each.value, each.se, each.lower, each.upper)
                )
                verdict, needed = objective.verdict(value, lower, upper), np.nan
                if verdict == "undecided":
                    needed = objective.replicates_to_decide(
                        self.replicates, value, se, lower, upper
                    )
                yield self.scenario, label, str(objective), value, se, lower, upper, verdict, needed


class ReferenceSet:
    """The weighted mean of the scores that all the reference scenarios have."""

    def __init__(self, scenarios: Sequence[StoredScenario], plans: Mapping[str, Plan]) -> None:
        chosen = [each for each in scenarios if each.role == "reference" and each.weight > 0]
        self._name = stored_name(WEIGHTED, scenarios[0].population)
        self.weights = {each.name: each.weight for each in chosen}
        self._plans = [plans[name] for name in self.weights]
        self.keys: list[Key] = []
        self._means: dict[str, WeightedMean] = {}
        self._sheets: list[Sheet] = []
        if chosen:
            units = {
                "catch": {s.units.biomass for s in chosen},
                "ssb": {s.units.ssb for s in chosen},
            }
            metrics, shared = self._plans[0].metrics, [set(plan.keys()) for plan in self._plans]
            common = set.intersection(*shared)
            self.keys = [
                key
                for key in self._plans[0].keys()  # noqa: SIM118
                if key in common and len(units.get(metrics[key.metric].unit, ())) <= 1
            ]

    def add(self, sheet: Sheet) -> None:
        if sheet.scenario in self.weights:
            place = {key: row for row, key in enumerate(sheet.keys)}
            rows = np.array([place[key] for key in self.keys], dtype=np.int64)
            for label, found in sheet.found.items():
                if label not in self._means:
                    self._means[label] = WeightedMean(len(rows))
                self._means[label].add(found, rows, self.weights[sheet.scenario])
            self._sheets.append(dataclasses.replace(sheet, found={}))

    def sheets(self) -> Iterator[Sheet]:
        """The weighted scores, if every reference scenario has been added."""
        if not self.keys or len(self._sheets) < len(self.weights):
            return
        first, sheets = self._sheets[0], self._sheets
        metrics = [self._plans[0].metrics[key.metric] for key in self.keys]
        yield Sheet(
            self._name,
            self.keys,
            first.asked,
            {k: x for k, x in first.limits.items() if all(s.limits.get(k) == x for s in sheets)},
            [each for each in first.objectives if each.key in self.keys],
            min(each.replicates for each in sheets),
            {label: mean.estimates(metrics) for label, mean in self._means.items()},
        )


def sheet_for(scenario: str, plan: Plan, replicates: int, found: dict[str, Estimates]) -> Sheet:
    limits = {name: float(np.nanmedian(levels)) for name, levels in plan.limits.items()}
    return Sheet(scenario, plan.keys(), plan.asked, limits, plan.objectives, replicates, found)


def table_of(parts: Sequence[Mapping[str, Any]], *more_columns: str) -> pd.DataFrame:
    """One table from the `rows` of several sheets."""
    names = [*_COLUMNS, *more_columns]
    return pd.DataFrame({name: [x for rows in parts for x in rows[name]] for name in names})


def score_results(
    results: StoredResults,
    settings: Mapping[str, Any] | None = None,
    *,
    against: Sequence[str] = (),
    partial: bool = False,
    workers: int = 1,
    also: Sequence[str] = (),
    borrowed: Lanes | None = None,
    tallied: Tallies | None = None,
) -> Scores:
    """Score a run from its Parquet. `settings` replace the run's own scoring keys.

    `also` lists single scores, such as "risk3[ssb15, long]". `borrowed` adds procedures from runs
    of the same scenarios and replicates. What is `tallied` already, by the same settings, is not
    read.
    """
    lanes = {label: (results, label) for label in results.procedures} | dict(borrowed or {})
    for label in against:
        if label not in lanes:
            raise unknown("procedure", label, lanes)
    plans = {each.name: plan_for(results, each, settings, also) for each in results.scenarios}
    sets = [ReferenceSet(each, plans) for each in reference_sets(results.scenarios).values()]
    by_scenario: list[dict[str, Any]] = []
    weighted: list[dict[str, Any]] = []
    differences: list[dict[str, Any]] = []
    verdicts: list[tuple[Any, ...]] = []
    replicates, failed, reach = {}, {}, {}

    def record(sheet: Sheet, rows: list[dict[str, Any]]) -> None:
        rows.append(sheet.rows())
        differences.extend(sheet.differences(against))
        verdicts.extend(sheet.verdicts())

    for sheet, failures, reached in _sheets(results, lanes, plans, partial, workers, tallied or {}):
        for reference_set in sets:
            reference_set.add(sheet)
        record(sheet, by_scenario)
        replicates[sheet.scenario], failed[sheet.scenario] = sheet.replicates, failures
        reach[sheet.scenario] = {label: reached[label] for label in results.procedures}
    for sheet in (sheet for each in sets for sheet in each.sheets()):
        record(sheet, weighted)
    listed = {key.metric for plan in plans.values() for key in plan.asked}
    metrics = {
        name: {"description": each.description, "better": each.better, "unit": each.unit}
        for plan in plans.values()
        for name, each in plan.metrics.items()
        if name in listed
    }
    return Scores(
        table_of(by_scenario),
        table_of(weighted),
        pd.DataFrame(verdicts, columns=_VERDICT_COLUMNS),
        table_of(differences, "against"),
        metrics,
        {name: plan.periods for name, plan in plans.items()},
        replicates,
        failed,
        {key: str(name) for key, name in (settings or {}).items() if key.startswith("f_")},
        reach,
        bool(results.populations),
    )


def _sheets(
    results: StoredResults,
    lanes: Lanes,
    plans: Mapping[str, Plan],
    partial: bool,
    workers: int,
    tallied: Tallies,
) -> Iterator[tuple[Sheet, dict[str, int], dict[str, Reach]]]:
    """Each scenario that has parts, with each procedure's years of failed advice and reach."""
    parts = {run: usable_parts(run, partial) for run in {run for run, _ in lanes.values()}}
    scenarios = [each for each in results.scenarios if each.name in parts[results]]

    def score(task: tuple[StoredScenario, StoredResults, str]) -> tuple[Estimates, int, Reach]:
        scenario, run, label = task
        blank = tally_for(run, scenario, label, plans[scenario.name])
        tally = tallied.get((scenario.name, label))
        tally = tally or summed(run, parts[run][scenario.name], label, blank)
        return tally.estimates(), tally.failed, tally.reach.reach()

    tasks = [(scenario, *lane) for scenario in scenarios for lane in lanes.values()]
    workers = reading_workers(results, workers) if len(tallied) < len(tasks) else 1
    with contextlib.closing(in_order(score, tasks, workers)) as done:
        for name in (each.name for each in scenarios):
            found, failed, reach = {}, {}, {}
            for label in lanes:
                found[label], failed[label], reach[label] = next(done)
            replicates = sum(part.stop - part.start for part in parts[results][name])
            yield sheet_for(name, plans[name], replicates, found), failed, reach
