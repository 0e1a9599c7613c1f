"""Candidate rules, simulated on the same random numbers and scored over the reference set."""

import dataclasses
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from mse.config.run_settings import MAX_PROCEDURE_YEARS
from mse.rule_grids.choices import Point, in_words, varied
from mse.rule_grids.unbeaten import merits
from mse.running.advised import with_controls
from mse.running.goal import Goal
from mse.running.job import Job
from mse.scoring.planning.objectives import Key
from mse.study.columns import stored_columns
from mse.study.design import Study
from procedures.running.configured import Procedure
from procedures.running.overfishing import ABOVE_FMSY

_SIDE_BY_SIDE = 16


@dataclass(frozen=True)
class Trial:
    """A rule's weighted scores, each as its value and standard error."""

    point: Point
    scores: dict[Key, tuple[float, float]]


class Trials(Goal):
    """Runs candidates for one procedure of a study, and keeps what each scored."""

    def __init__(self, study: Study, label: str, statistics: Sequence[str]) -> None:
        study = with_controls(study)
        self.label, self.procedure = label, study.procedures[label]
        self.done: list[Trial] = []
        super().__init__(study, statistics)
        cases, used = self.cases, self.metrics
        columns = tuple(sorted({name for each in used.values() for name in each.columns}))
        scoring = {"metrics": list(used)}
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
        misses = self.misses(trial.scores)
        merit = merits([trial.scores[self.statistics[0]][0]], self.better[:1])[0, 0]
        return (1.0, float(sum(misses))) if misses else (0.0, -float(merit))

    def _simulate(self, rules: Mapping[str, Procedure]) -> list[dict[Key, tuple[float, float]]]:
        study = dataclasses.replace(self._study, procedures=dict(rules))
        given = self.procedure.decide.arguments.get("target")
        with tempfile.TemporaryDirectory(prefix="mse-tune-") as folder, warnings.catch_warnings():
            # A search over the target is meant to try some that are too high.
            if any(rule.decide.arguments.get("target") != given for rule in rules.values()):
                warnings.filterwarnings("ignore", ABOVE_FMSY)
            return self.scores_in(Job(study, Path(folder, "run")).run(), list(rules))
