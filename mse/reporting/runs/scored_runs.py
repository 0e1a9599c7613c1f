"""One run with its scores, and the outline of its trajectories."""

import copy
import dataclasses
import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from mse.config.scoring_settings import Scoring
from mse.reporting.runs.outline import Outline, outline_of
from mse.reporting.runs.yearly import MOST_LIMITS, Yearly
from mse.scoring.planning.plan import limit_name
from mse.scoring.printing.summary import with_doubts
from mse.scoring.reading import plan_for, usable_parts
from mse.scoring.statistics.metrics import BUILT_IN
from mse.scoring.storing import stored_scores
from mse.scoring.study_scores import Scores, score_results
from mse.store.file_names import OUTLINE
from mse.store.kept_arrays import keep_arrays, kept_arrays
from mse.store.stored import StoredResults, StoredScenario
from mse_base.settings import build
from mse_base.workers import available_cores

# Raise it when an outline changes, so that those that were kept are worked out again.
_OUTLINE_VERSION = 1
_KEY = ["scenario", "procedure", "metric", "limit_name", "period"]


@dataclass(frozen=True, eq=False)
class ScoredRun:
    results: StoredResults
    scores: Scores
    partial: bool
    workers: int = 1
    most_limits: int = MOST_LIMITS
    most_periods: int = 6

    @classmethod
    def of(
        cls,
        results: StoredResults,
        scoring: Mapping[str, Any],
        partial: bool,
        workers: int | None = None,
    ) -> Self:
        """The stored scores serve unless `scoring` changes something."""
        usable_parts(results, partial)
        workers = workers or available_cores()
        stored = None if scoring or results.missing() else stored_scores(results)
        scores = stored or score_results(results, scoring, partial=partial, workers=workers)
        return cls(results, scores, partial, workers)

    def within(self, pairs: int) -> Self:
        """With no more than this many pairs of a limit and a period on offer."""
        limits = max(max(map(len, self.limits.values()), default=1), 1)
        periods = max(map(len, self.periods.values()), default=1)
        while limits * periods > pairs:
            limits, periods = (limits - 1, periods) if limits > periods else (limits, periods - 1)
        return dataclasses.replace(self, most_limits=limits, most_periods=periods)

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        return with_doubts(with_weighted(self.scores))

    @functools.cached_property
    def values(self) -> dict[tuple[str, ...], tuple[float, ...]]:
        """Value, error and interval, by scenario, procedure, metric, limit and period."""
        table = self.table[self.table["period"].isin(set().union(*self.periods.values()))]
        keys, numbers = (
            zip(*(table[name].tolist() for name in names), strict=True)
            for names in (_KEY, ("value", "se", "lower", "upper"))
        )
        return dict(zip(keys, numbers, strict=True))

    @functools.cached_property
    def verdicts(self) -> dict[tuple[str, str, str], Any]:
        rows = self.scores.verdicts.itertuples()
        return {(row.procedure, row.scenario, row.objective): row for row in rows}

    @functools.cached_property
    def limits(self) -> dict[str, dict[str, float]]:
        """The level of each limit, by scenario and name."""
        limits: dict[str, dict[str, float]] = {}
        rows = self.table.drop_duplicates(["scenario", "limit_name"])
        for scenario, name, level in rows[["scenario", "limit_name", "limit"]].itertuples(False):
            own = limits.setdefault(scenario, {})
            if name and len(own) < self.most_limits:
                own[name] = level
        return limits

    @functools.cached_property
    def periods(self) -> dict[str, list[str]]:
        """By scenario. Where there are too many, single years give way first."""
        periods = {}
        for scenario, names in (
            self.table.groupby("scenario", sort=False)["period"].unique().items()
        ):
            kept = sorted(names, key=str.isdigit)[: self.most_periods]
            periods[scenario] = [name for name in names if name in kept]
        return periods

    @property
    def unfinished(self) -> bool:
        return self.partial and bool(self.results.missing())

    @property
    def abridged(self) -> bool:
        """Whether any limit or period was left out."""
        shown = {"", *(name for each in self.limits.values() for name in each)}
        periods = set().union(*self.periods.values())
        return bool(set(self.table["limit_name"]) - shown or set(self.table["period"]) - periods)

    def f_name(self, scenario: StoredScenario, key: str) -> str:
        """The name of "f_limit" or "f_target"."""
        own = getattr(build(Scoring, scenario.scoring), key)
        return limit_name(self.scores.f_names.get(key, own))

    @functools.cached_property
    def as_shown(self) -> StoredResults:
        """The results, set to be scored by the limits and periods of the report."""
        shown = copy.copy(self.results)
        shown.scenarios = [
            dataclasses.replace(each, scoring=self._scoring(each))
            for each in self.results.scenarios
        ]
        return shown

    @functools.cached_property
    def outline(self) -> Outline:
        """The one that the run kept serves if it is of the same replicates, limits and periods."""
        stored = set(self.results.columns)
        scorable = [name for name, each in BUILT_IN.items() if each.columns <= stored]
        for scenario in self.as_shown.scenarios if scorable else ():
            # For its warnings of reference points that do not exist, which the page repeats.
            plan_for(self.as_shown, scenario, {"metrics": scorable[:1]})
        kept = None if self.unfinished else self._kept()
        return kept or outline_of(self.as_shown, self.partial, self.workers, {})

    def keep_outline(self, known: Mapping[tuple[str, str], Yearly]) -> None:
        if not self._kept():
            outline = outline_of(self.as_shown, self.partial, self.workers, known)
            keep_arrays(self.results.folder / OUTLINE, self._stamp(), outline.arrays)

    def _kept(self) -> Outline | None:
        unabridged = ScoredRun(self.results, self.scores, self.partial)
        arrays = kept_arrays(self.results.folder / OUTLINE, unabridged._stamp())
        return None if arrays is None else Outline(arrays)

    def history(self, scenario: str) -> pd.DataFrame:
        return self._histories[scenario]

    @functools.cached_property
    def _histories(self) -> dict[str, pd.DataFrame]:
        return dict(iter(self.results.history().set_index("year").groupby("scenario")))

    def _stamp(self) -> str:
        scoring = [each.scoring for each in self.as_shown.scenarios]
        about = _OUTLINE_VERSION, self.results.manifest["run"], self.scores.replicates, scoring
        return json.dumps(about, sort_keys=True)

    def _scoring(self, scenario: StoredScenario) -> dict[str, Any]:
        scoring = {**scenario.scoring, **self.scores.f_names, "objectives": []}
        if limits := self.limits.get(scenario.name):
            scoring["limits"] = list(limits)
        if periods := self.periods.get(scenario.name):
            spans = self.scores.periods[scenario.name]
            scoring["periods"] = [{name: list(spans[name])} for name in periods]
        return scoring


def with_weighted(scores: Scores) -> pd.DataFrame:
    return (
        pd.concat([scores.table, scores.weighted], ignore_index=True)
        if len(scores.weighted)
        else scores.table
    )
