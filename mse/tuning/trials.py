"""Candidate rules, simulated on the same random numbers and scored over the reference set."""

import collections
import contextlib
import dataclasses
import functools
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from mse.config.run_settings import MAX_PROCEDURE_YEARS
from mse.display.progress import progress, say
from mse.rule_grids.choices import Point, in_words, varied
from mse.rule_grids.unbeaten import merits
from mse.running.advised import warn_of_unused_keys, with_controls
from mse.running.goal import Goal
from mse.running.job import usual_workers
from mse.running.sending import spread
from mse.running.simulating import Doubts, gathered_warnings, rehearse
from mse.scoring.planning.objectives import Key
from mse.study.columns import stored_columns
from mse.study.design import Study
from mse.tuning.candidates import Task, Tried, plans_for, try_candidates, weighted
from mse_base.workers.back_ends import workers_for
from procedures.running.configured import Procedure
from procedures.running.overfishing import OverfishingWarning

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
        self._said: set[str] = set()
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
        study = with_controls(dataclasses.replace(self._study, procedures=rules))
        given = self.procedure.decide.arguments.get("target")
        with warnings.catch_warnings():
            # A search over the target is meant to try some that are too high.
            if any(rule.decide.arguments.get("target") != given for rule in rules.values()):
                warnings.simplefilter("ignore", OverfishingWarning)
            with gathered_warnings() as doubts:
                # This loads the kernels before there are workers.
                rehearse(dataclasses.replace(study, procedures=dict([*rules.items()][:1])))
                warn_of_unused_keys(study)
            self._warn(doubts)
            scores = self._scores(study)
        trials = [Trial(point, scores[self._label_of(point)]) for point in points]
        self.done += trials
        return trials

    def rules(self, points: Sequence[Point]) -> dict[str, Procedure]:
        return {self._label_of(each): varied(self.procedure, each) for each in points}

    def meets(self, trial: Trial) -> bool:
        return all(each.met_by(trial.scores[each.key][0]) for each in self.objectives)

    def rank(self, trial: Trial) -> tuple[float, ...]:
        """Lower is better: first the objectives, then the first statistic."""
        misses = self.misses(trial.scores)
        merit = merits([trial.scores[self.statistics[0]][0]], self.better[:1])[0, 0]
        return (1.0, float(sum(misses))) if misses else (0.0, -float(merit))

    def _label_of(self, point: Point) -> str:
        return f"{self.label} {in_words(point)}"

    def _scores(self, study: Study) -> dict[str, dict[Key, tuple[float, float]]]:
        settings, plans = study.settings, plans_for(study, self.keys)
        work = functools.partial(try_candidates, study, plans)
        scores, waiting = {}, collections.defaultdict[tuple[str, ...], dict[str, Tried]](dict)
        usual = functools.partial(usual_workers, study, len(study.cases) * settings.replicates)
        with (
            workers_for(len(plans), settings.scheduler, settings.workers, usual, say) as workers,
            progress(len(plans) * len(study.procedures)) as advance,
            contextlib.closing(spread(work, _tasks(study, workers.count), workers)) as done,
        ):
            for tried in done:
                self._warn(tried.doubts)
                scenario, labels = tried.task
                waiting[labels][scenario] = tried
                advance(len(labels))
                if len(waiting[labels]) == len(plans):
                    everywhere = waiting.pop(labels)
                    for label in labels:
                        score = functools.partial(weighted, study, plans, everywhere, label)
                        scores[label] = {key: score(key) for key in self.keys}
        return scores

    def _warn(self, doubts: Doubts) -> None:
        for message, kind in doubts.items():
            if message not in self._said:
                self._said.add(message)
                warnings.warn(message, kind, stacklevel=1)


def _tasks(study: Study, workers: int) -> list[Task]:
    """Candidates in even groups, of which there are enough to keep all workers busy alike."""
    labels, scenarios = list(study.procedures), list(study.mixtures)
    most = max(1, min(_SIDE_BY_SIDE, MAX_PROCEDURE_YEARS // study.settings.years))
    groups = max(math.ceil(len(labels) / most), workers // math.gcd(workers, len(scenarios)))
    size = math.ceil(len(labels) / groups)
    starts = range(0, len(labels), size)
    return [Task(name, tuple(labels[k : k + size])) for k in starts for name in scenarios]
