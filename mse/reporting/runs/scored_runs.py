"""One run with its scores, and the further scores that a report needs. Scoring works them out."""

import copy
import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import pandas as pd

from mse.config.scoring_settings import Scoring
from mse.scoring.planning.plan import limit_name
from mse.scoring.printing.summary import with_doubts
from mse.scoring.reading import usable_parts
from mse.scoring.roc import roc_curves
from mse.scoring.statistics.metrics import BUILT_IN
from mse.scoring.storing import stored_scores
from mse.scoring.study_scores import Scores, score_results
from mse.store.parts import Part
from mse.store.stored import StoredResults, StoredScenario
from mse_base.arrays import Floats
from mse_base.settings import build
from mse_base.workers import available_cores

QUADRANTS = "green", "yellow", "orange", "red"

_KEY = ["scenario", "procedure", "metric", "limit_name", "period"]
_TROUBLES = "share_f_at_max", "mean_shortfall", "mean_catch"


class Curve(NamedTuple):
    """The columns of one ROC curve."""

    threshold: Floats
    p1: Floats
    p4: Floats
    auc: Floats
    signals: Sequence[str]


@dataclass(frozen=True, eq=False)
class ScoredRun:
    results: StoredResults
    scores: Scores
    partial: bool
    most_limits: int = 8
    most_periods: int = 6

    @classmethod
    def of(cls, results: StoredResults, scoring: Mapping[str, Any], partial: bool) -> Self:
        """The stored scores serve unless `scoring` changes something."""
        usable_parts(results, partial)
        stored = None if scoring or results.missing() else stored_scores(results)
        return cls(results, stored or _scores(results, scoring, partial), partial)

    def within(self, pairs: int) -> Self:
        """With no more than this many pairs of a limit and a period on offer."""
        limits = max(max(map(len, self.limits.values()), default=1), 1)
        periods = max(map(len, self.periods.values()), default=1)
        while limits * periods > pairs:
            limits, periods = (limits - 1, periods) if limits > periods else (limits, periods - 1)
        return dataclasses.replace(self, most_limits=limits, most_periods=periods)

    @functools.cached_property
    def parts(self) -> dict[str, list[Part]]:
        return usable_parts(self.results, self.partial)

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
    def quadrant_shares(self) -> dict[tuple[str, str, str], pd.DataFrame]:
        """A table of years by Kobe quadrants, for each scenario, procedure and limit."""
        table = self._further([f"kobe_{each}" for each in QUADRANTS], "each")
        if table is None:
            return {}
        keys = ["scenario", "procedure", "limit_name"]
        table = table.assign(year=table["period"].astype(int))
        wide = table.pivot(index=[*keys, "year"], columns="metric", values="value")
        return {key: each.droplevel(keys) for key, each in wide.groupby(level=keys, sort=False)}

    @functools.cached_property
    def troubles(self) -> dict[tuple[str, str], dict[str, float]]:
        """F at its maximum and catch not taken in all the years, by scenario and procedure."""
        table = self._further(list(_TROUBLES), "all")
        found: dict[tuple[str, str], dict[str, float]] = {}
        for row in () if table is None else table.itertuples():
            found.setdefault((row.scenario, row.procedure), {})[row.metric] = row.value
        return found

    def history(self, scenario: str) -> pd.DataFrame:
        return self._histories[scenario]

    @functools.cached_property
    def _histories(self) -> dict[str, pd.DataFrame]:
        return dict(iter(self.results.history().set_index("year").groupby("scenario")))

    @functools.cached_property
    def roc(self) -> dict[tuple[str, str, str, str], Curve]:
        """By scenario, procedure, limit and period."""
        curves = roc_curves(self.as_shown, partial=self.partial).dropna(subset="auc")
        columns = [curves[name].to_numpy() for name in Curve._fields]
        rows = curves.groupby(["scenario", "procedure", "limit_name", "period"]).indices
        return {key: Curve(*(each[own] for each in columns)) for key, own in rows.items()}

    def _further(self, metrics: list[str], period: str) -> pd.DataFrame | None:
        stored = [name for name in metrics if BUILT_IN[name].columns <= set(self.results.columns)]
        if not stored:
            return None
        # Written out, as a study may have given the name "all" to other years.
        periods = ["first1000"] if period == "all" else [period]
        settings = {"metrics": stored, "periods": periods}
        return with_weighted(_scores(self.as_shown, settings, self.partial))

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


def _scores(results: StoredResults, settings: Mapping[str, Any], partial: bool) -> Scores:
    return score_results(results, settings, partial=partial, workers=available_cores())
