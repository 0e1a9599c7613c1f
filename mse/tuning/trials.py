"""Candidate rules, simulated on the same random numbers and scored over the reference set."""

import dataclasses
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mse.config.run_settings import MAX_PROCEDURE_YEARS
from mse.rule_grids.choices import Point, direction, in_words, varied
from mse.rule_grids.unbeaten import merits
from mse.running.advised import with_controls
from mse.running.job import Job
from mse.scoring.planning.objectives import Key, Objective, holding_for, scoring_for
from mse.scoring.planning.plan import Plan, check_scoring
from mse.scoring.statistics.metrics import Metric
from mse.scoring.study_scores import SCORE, Scores, score_results
from mse.study.columns import stored_columns
from mse.study.design import Case, Study
from mse.study.populations import BETWEEN
from mse_base.errors import require
from procedures.running.configured import Procedure
from procedures.running.overfishing import ABOVE_FMSY

_SIDE_BY_SIDE = 16


@dataclass(frozen=True)
class Trial:
    """A rule's weighted scores, each as its value and standard error."""

    point: Point
    scores: dict[Key, tuple[float, float]]


def weighted_by_stock(scores: Scores) -> pd.DataFrame:
    """Among several stocks a statistic is named with its own, as cod.mean_catch."""
    table = scores.weighted
    if not scores.by_population:
        return table
    stocks = table["scenario"].map(lambda name: name.rpartition(BETWEEN)[2])
    return table.assign(metric=stocks + "." + table["metric"])


def _of_stock(key: Key, population: str) -> Key:
    return dataclasses.replace(key, metric=f"{population}.{key.metric}") if population else key


class Trials:
    """Runs candidates for one procedure of a study, and keeps what each scored."""

    def __init__(self, study: Study, label: str, statistics: Sequence[str]) -> None:
        study = with_controls(study)
        self.label, self.procedure = label, study.procedures[label]
        self.done: list[Trial] = []
        cases = [case for case in study.cases if case.role == "reference" and case.weight > 0]
        require(cases, "Tuning needs a scenario in the reference set, with a weight above zero.")
        self.objectives: list[Objective] = []
        chosen: dict[Key, Metric] = {}
        used: dict[str, Metric] = {}
        for stock in study.populations or [""]:
            own = [case for case in cases if case.population == stock]
            plan = _common_plan(study, own, holding_for(statistics, stock, study.populations))
            self.objectives += [
                dataclasses.replace(each, key=_of_stock(each.key, stock))
                for each in plan.objectives
            ]
            chosen |= {_of_stock(key, stock): plan.metrics[key.metric] for key in plan.also}
            used |= {key.metric: plan.metrics[key.metric] for key in _keys_of(plan)}
        self.statistics, self.better = list(chosen), list(map(direction, chosen.values()))
        self.keys = list(dict.fromkeys([*self.statistics, *(each.key for each in self.objectives)]))
        metrics = list(used)
        columns = tuple(sorted({name for each in used.values() for name in each.columns}))
        scoring = {"metrics": metrics}
        self._study = dataclasses.replace(
            study,
            cases=tuple(dataclasses.replace(c, scoring=c.scoring | scoring) for c in cases),
            columns=stored_columns(cases, study.procedures, False, columns),
            settings=dataclasses.replace(
                study.settings, report=False, unfished=False, columns=columns
            ),
        )

    def run(self, points: Sequence[Point]) -> list[Trial]:
        rules = self.rules(points)
        labels, first = list(rules), len(self.done)
        step = max(1, min(_SIDE_BY_SIDE, MAX_PROCEDURE_YEARS // self._study.settings.years))
        for start in range(0, len(labels), step):
            scores = self._simulate({label: rules[label] for label in labels[start : start + step]})
            self.done += map(Trial, points[start : start + step], scores)
        return self.done[first:]

    def rules(self, points: Sequence[Point]) -> dict[str, Procedure]:
        return {f"{self.label} {in_words(each)}": varied(self.procedure, each) for each in points}

    def meets(self, trial: Trial) -> bool:
        return all(each.met_by(trial.scores[each.key][0]) for each in self.objectives)

    def rank(self, trial: Trial) -> tuple[float, ...]:
        """Lower is better: first the objectives, then the first statistic."""
        misses = [
            np.nan_to_num(abs(value - each.bound) / (abs(each.bound) or 1.0), nan=np.inf)
            for each in self.objectives
            if not each.met_by(value := trial.scores[each.key][0])
        ]
        merit = merits([trial.scores[self.statistics[0]][0]], self.better[:1])[0, 0]
        return (1.0, float(sum(misses))) if misses else (0.0, -float(merit))

    def _simulate(self, rules: Mapping[str, Procedure]) -> list[dict[Key, tuple[float, float]]]:
        study = dataclasses.replace(self._study, procedures=dict(rules))
        given = self.procedure.decide.arguments.get("target")
        with tempfile.TemporaryDirectory(prefix="mse-tune-") as folder, warnings.catch_warnings():
            # A search over the target is meant to try some that are too high.
            if any(rule.decide.arguments.get("target") != given for rule in rules.values()):
                warnings.filterwarnings("ignore", ABOVE_FMSY)
            results = Job(study, Path(folder, "run")).run()
            table = weighted_by_stock(score_results(results, also=[str(key) for key in self.keys]))
        scores = table.set_index(SCORE)[["value", "se"]].T.to_dict("list")
        return [
            {key: tuple(scores[label, *dataclasses.astuple(key)]) for key in self.keys}
            for label in rules
        ]


def _keys_of(plan: Plan) -> list[Key]:
    return [*plan.also, *(each.key for each in plan.objectives)]


def _common_plan(study: Study, cases: Sequence[Case], statistics: Sequence[str]) -> Plan:
    """The first case's, if all can be averaged."""
    plans = [
        check_scoring(
            scoring_for(case.scoring, case.population, study.populations),
            case.scenario.years,
            case.scenario.points.__getitem__,
            study.columns,
            statistics,
        )
        for case in cases
    ]
    for key in _keys_of(plans[0]):
        unit = plans[0].metrics[key.metric].unit.replace("catch", "biomass")
        units = {getattr(case.scenario.stock.units, unit, "") for case in cases}
        require(
            len(units) == 1 and all(key in plan.keys() for plan in plans),  # noqa: SIM118
            f"{key} cannot be averaged over the reference set, whose stocks differ in their "
            "limits or units. Set limits, or tune on one stock.",
        )
    return plans[0]
