"""A run or a sweep, as procedures compared in views. A view is a scenario or a reference set."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import pandas as pd

from mse.display.text import stated
from mse.reporting.drawing.charts import Points, shortened
from mse.reporting.drawing.palette import SHAPES, colour_of
from mse.reporting.runs.outline import Spread
from mse.reporting.runs.scored_runs import ScoredRun
from mse.reporting.runs.yearly import Quantity
from mse.scoring.folders import Folder, open_folder
from mse.scoring.pairing import is_of_procedure
from mse.scoring.planning.objectives import Objective
from mse.scoring.planning.plan import limit_name
from mse.scoring.statistics.plugins import metric_named
from mse.scoring.study_scores import WEIGHTED, is_weighted, reference_sets
from mse.store.stored import StoredScenario
from mse_base.arrays import Floats
from mse_base.errors import unknown
from procedures.registry import Plugins

# More panels than this, one for each procedure, could not be taken in.
MOST_PANELS = 20
# A procedure in one scenario, at one limit and period, adds up to 2 kB to the page.
_MOST_SCORE_SETS = 2400
_FEWEST_PAIRS = 12


class Score(NamedTuple):
    value: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    @property
    def known(self) -> bool:
        return math.isfinite(self.value)


@dataclass(frozen=True, eq=False)
class Entrant:
    """A procedure. In a sweep its `name` adds to its `label` the `swept` values that made it.

    `short_name` is for plots, and leaves out a label that every procedure has.
    """

    place: int
    name: str
    label: str
    swept: dict[str, Any]
    settings: dict[str, Any]
    short_name: str

    @property
    def colour(self) -> str:
        return colour_of(self.place)

    def points(self, x: Any = (), y: Any = (), radius: float = 5, **style: Any) -> Points:
        shape = SHAPES[self.place % len(SHAPES)]
        own: dict[str, Any] = {"colour": self.colour, "shape": shape, "owner": self.place}
        return Points(x, y, radius=radius, **own | style)


@dataclass(frozen=True, eq=False)
class View:
    """`stored_name` is its scenario in the score tables. `group` is its place in a sweep.

    `limits` are by name, and NaN if its scenarios disagree. `runs` hold each procedure's results.
    """

    name: str
    stored_name: str
    group: str
    scenarios: Sequence[StoredScenario]
    limits: dict[str, float]
    periods: list[str]
    runs: dict[Entrant, ScoredRun] = field(default_factory=dict)

    @property
    def weighted(self) -> bool:
        return is_weighted(self.stored_name)

    @property
    def population(self) -> str:
        return self.scenarios[0].population

    @property
    def title(self) -> str:
        return self.name.replace(WEIGHTED, "Weighted reference set") if self.weighted else self.name

    @property
    def first_run(self) -> ScoredRun:
        return next(iter(self.runs.values()))

    @property
    def drawn(self) -> list[Entrant]:
        """The procedures that get a panel of their own."""
        return list(self.runs)[:MOST_PANELS]

    @property
    def weights(self) -> dict[str, float]:
        given = {each.name: each.weight if self.weighted else 1.0 for each in self.scenarios}
        return {name: weight / sum(given.values()) for name, weight in given.items()}

    @property
    def same_years(self) -> bool:
        return all(each.years == self.scenarios[0].years for each in self.scenarios)

    def unit(self, of: str) -> str | None:
        """Of "ssb", "biomass" or "numbers"; None if its scenarios disagree."""
        units = {getattr(each.units, of) for each in self.scenarios}
        return stated(units.pop()) if len(units) == 1 else None

    def years_of(self, period: str) -> str:
        spans = {tuple(self.first_run.scores.periods[each.name][period]) for each in self.scenarios}
        return " or ".join(f"{a}\N{EN DASH}{b}" if a < b else str(a) for a, b in sorted(spans))

    @functools.cached_property
    def objectives(self) -> dict[str, Objective]:
        written = (text for _, name, text in self.first_run.verdicts if name == self.stored_name)
        periods = self.first_run.scores.periods[self.scenarios[0].name]
        return {text: Objective.printed(text, periods) for text in dict.fromkeys(written)}

    def spreads(self, quantities: Sequence[Quantity]) -> dict[Entrant, dict[Quantity, Spread]]:
        """Of each procedure that is drawn."""
        return {
            entrant: {
                each: self.runs[entrant].outline.spread(self.stored_name, entrant.label, each)
                for each in quantities
            }
            for entrant in (self.drawn if quantities else ())
        }

    def totals(self, entrant: Entrant, column: str) -> Floats | None:
        return self.runs[entrant].outline.totals(self.stored_name, entrant.label, column)

    def verdict(self, entrant: Entrant, objective: str) -> Any:
        """A row of the verdicts, or None."""
        run = self.runs.get(entrant)
        return run and run.verdicts.get((entrant.label, self.stored_name, objective))


@dataclass(frozen=True)
class Choice:
    """What the reader has selected. `limit` is "" in a view that has none."""

    comparison: "Comparison"
    view: View
    limit: str = ""
    period: str = ""

    def score(self, entrant: Entrant, metric: str) -> Score:
        if entrant in self.view.runs:
            values = self.view.runs[entrant].values
            for limit in (self.limit, ""):
                key = self.view.stored_name, entrant.label, metric, limit, self.period
                if key in values:
                    return Score(*values[key])
        return Score()

    def having(self, *metrics: str) -> list[Entrant]:
        """The procedures with a value for all of these."""
        return [e for e in self.view.runs if all(self.score(e, name).known for name in metrics)]

    def in_view(self, view: View) -> Self:
        return dataclasses.replace(self, view=view)


@dataclass(frozen=True, eq=False)
class Comparison:
    runs: list[ScoredRun]
    entrants: list[Entrant]
    views: list[View]

    @classmethod
    def open(
        cls,
        folder: Folder,
        scoring: Mapping[str, Any],
        plugins: Plugins = (),
        partial: bool = False,
        workers: int | None = None,
    ) -> Self:
        opened = open_folder(folder, plugins, partial)
        runs = [ScoredRun.of(each, scoring, partial, workers) for each in opened]
        size = sum(len(run.results.scenarios) * len(run.results.procedures) for run in runs)
        runs = [run.within(max(_MOST_SCORE_SETS // size, _FEWEST_PAIRS)) for run in runs]
        entrants: dict[str, Entrant] = {}
        views: dict[str, View] = {}
        varied = _varied_keys(runs)
        for run in runs:
            own = [views.setdefault(view.name, view) for view in _views(run)]
            for label in run.results.procedures:
                swept = {key: run.results.swept.get(key) for key in varied[label]}
                name = f"{label} {_written(swept)}".strip()
                settings = run.results.procedure_settings(label)
                short = shortened(_written(swept) if swept and len(varied) == 1 else name)
                new = Entrant(len(entrants), name, label, swept, settings, short)
                for view in own:
                    view.runs.setdefault(entrants.setdefault(name, new), run)
        return cls(runs, list(entrants.values()), list(views.values()))

    @functools.cached_property
    def metrics(self) -> dict[str, dict[str, Any]]:
        return {name: each for run in self.runs for name, each in run.scores.metrics.items()}

    def about(self, metric: str) -> dict[str, Any]:
        """Also for a statistic that only an objective names."""
        known = metric_named(metric)
        unlisted = {key: getattr(known, key, "") for key in ("description", "better", "unit")}
        return self.metrics.get(metric, unlisted)

    @property
    def scenario_views(self) -> list[View]:
        return [view for view in self.views if not view.weighted]

    def members_of(self, view: View) -> list[View]:
        """The views of the scenarios in a view."""
        same_group = (each for each in self.scenario_views if each.group == view.group)
        return [each for each in same_group if each.stored_name in view.weights]

    def stocks_beside(self, view: View) -> list[View]:
        """The views of each of several stocks, in the same scenario."""
        scenario = view.stored_name.removesuffix(view.population)
        same_group = (each for each in self.views if each.population and each.group == view.group)
        return [each for each in same_group if each.stored_name == scenario + each.population]

    def opening(self, view: View) -> Choice:
        """Of single years it has the last, as in the first the procedures have yet to differ."""
        yearly = view.periods and not view.objectives and all(map(str.isdigit, view.periods))
        return self.choose(view.name, period=view.periods[-1] if yearly else None)

    def choose(
        self,
        scenario: str | None = None,
        limit: str | float | None = None,
        period: str | int | None = None,
    ) -> Choice:
        """By default, the first view with its first objective's limit and period."""
        views = {view.name: view for view in self.views}
        view = views[_among("scenario", scenario, list(views))]
        keys = [each.key for each in view.objectives.values()]
        limits = [key.limit_name for key in keys if key.limit_name in view.limits]
        periods = [key.period for key in keys if key.period in view.periods]
        named = None if limit is None else limit_name(limit)
        return Choice(
            self,
            view,
            _among("limit", named, [*limits, *view.limits] or [""]),
            _among("period", period, [*periods, *view.periods] or [""]),
        )


def _among(kind: str, wanted: object, known: list[str]) -> str:
    if wanted is not None and str(wanted) not in known:
        raise unknown(kind, wanted, dict.fromkeys(known))
    return known[0] if wanted is None else str(wanted)


def _written(swept: Mapping[str, Any]) -> str:
    """The keys of a procedure lose what they start with, as its label stands before them."""
    return " ".join(
        f"{key.rpartition('.')[2] if is_of_procedure(key) else key}={value}"
        for key, value in swept.items()
    )


def _varied_keys(runs: Sequence[ScoredRun]) -> dict[str, list[str]]:
    """For each label, the swept keys that tell its settings apart."""
    varied = {}
    for label in dict.fromkeys(each for run in runs for each in run.results.procedures):
        own = [run for run in runs if label in run.results.procedures]
        table = pd.DataFrame([run.results.swept for run in own]).map(str)
        settings = pd.Series([str(run.results.procedure_settings(label)) for run in own])
        keys = sorted(table, key=is_of_procedure)
        for key in keys.copy():
            others = [table[each] for each in keys if each != key] or [0] * len(own)
            if (settings.groupby(others).nunique() == 1).all():
                keys.remove(key)
        varied[label] = [key for key in table if key in keys]
    return varied


def _views(run: ScoredRun) -> list[View]:
    results = run.results
    group = _written({k: v for k, v in results.swept.items() if not is_of_procedure(k)})
    scenarios = {each.name: [each] for each in results.scenarios if each.name in run.limits}
    sets = reference_sets(results.scenarios).items()
    scenarios = {k: own for k, own in sets if len(own) > 1 and k in run.limits} | scenarios
    return [
        View(
            group if group and len(scenarios) == 1 else ", ".join(filter(None, (name, group))),
            name,
            group,
            members,
            run.limits[name],
            run.periods[name],
        )
        for name, members in scenarios.items()
    ]
