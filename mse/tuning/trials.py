"""Candidate rules, simulated on the same random numbers and scored over the reference set."""

import dataclasses
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.config.run_settings import MAX_PROCEDURE_YEARS
from mse.rule_grids.choices import Point, direction, in_words, varied
from mse.rule_grids.unbeaten import merits
from mse.running.advised import with_controls
from mse.running.job import Job
from mse.scoring.planning.objectives import Key, Objective
from mse.scoring.planning.plan import check_scoring
from mse.scoring.study_scores import SCORE, score_results
from mse.study.columns import stored_columns
from mse.study.design import Study
from mse_base.errors import require
from procedures.running.configured import Procedure
from procedures.running.overfishing import ABOVE_FMSY

_SIDE_BY_SIDE = 16


@dataclass(frozen=True)
class Trial:
    """A rule's weighted scores, each as its value and standard error."""

    point: Point
    scores: dict[Key, tuple[float, float]]


class Trials:
    """Runs candidates for one procedure of a study, and keeps what each scored."""

    def __init__(self, study: Study, label: str, statistics: Sequence[str]) -> None:
        study = with_controls(study)
        self.label, self.procedure = label, study.procedures[label]
        self.done: list[Trial] = []
        cases = [case for case in study.cases if case.role == "reference" and case.weight > 0]
        require(cases, "Tuning needs a scenario in the reference set, with a weight above zero.")
        plans = [
            check_scoring(
                c.scoring,
                c.scenario.years,
                c.scenario.points.__getitem__,
                study.columns,
                statistics,
            )
            for c in cases
        ]
        self.objectives: Sequence[Objective] = plans[0].objectives
        self.statistics = list(dict.fromkeys(plans[0].also))
        self.better = [direction(plans[0].metrics[key.metric]) for key in self.statistics]
        self.keys = list(dict.fromkeys([*self.statistics, *(each.key for each in self.objectives)]))
        for key in self.keys:
            unit = plans[0].metrics[key.metric].unit.replace("catch", "biomass")
            units = {getattr(case.scenario.stock.units, unit, "") for case in cases}
            require(
                len(units) == 1 and all(key in plan.keys() for plan in plans),  # noqa: SIM118
                f"{key} cannot be averaged over the reference set, whose stocks differ in their "
                "limits or units. Set limits, or tune on one stock.",
            )
        metrics = list(dict.fromkeys(key.metric for key in self.keys))
        columns = tuple(
            sorted({name for each in metrics for name in plans[0].metrics[each].columns})
        )
        scoring = {"metrics": metrics}
        self._study = dataclasses.replace(
            study,
            cases=tuple(dataclasses.replace(c, scoring=c.scoring | scoring) for c in cases),
            columns=stored_columns([c.scenario for c in cases], study.procedures, False, columns),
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
            table = score_results(results, also=[str(key) for key in self.keys]).weighted
        scores = table.set_index(SCORE)[["value", "se"]].T.to_dict("list")
        return [
            {key: tuple(scores[label, *dataclasses.astuple(key)]) for key in self.keys}
            for label in rules
        ]
