"""A whole grid of a rule's parameters, scored from one stored simulation."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.config.scoring_settings import SCORING
from mse.rule_grids.choices import (
    PREFIX,
    Interval,
    Point,
    direction,
    in_words,
    parse_choices,
    points_of,
    varied,
)
from mse.rule_grids.unbeaten import merits
from mse.rule_grids.watching import check_watches, columns_to_replay, replay
from mse.scoring.folders import Folder, joined, open_folder
from mse.scoring.planning.objectives import Key
from mse.scoring.planning.overrides import scoring_settings
from mse.scoring.planning.plan import Plan, find_metric
from mse.scoring.reading import blocks_of, plan_for, usable_parts
from mse.scoring.statistics import reach
from mse.scoring.statistics.uncertainty import WeightedMean
from mse.scoring.study_scores import ReferenceSet, Sheet, sheet_for, table_of
from mse.scoring.tallies import Tally
from mse.store.stored import StoredResults
from mse_base.errors import InputError, require, unknown
from mse_base.reading.overrides import given_once, key_and_text
from mse_base.reading.plain_values import parse_value
from mse_base.settings import convert
from procedures.registry import Plugins, all_procedures
from procedures.running.configured import Procedure, configure

ALL_LIMITS = "(mean)"
METRICS = "share_above", "p1", "p2", "p3", "p4", "p1_plus_p2", "share_signal"
# Rules are taken a batch at a time, so that their sums stay near 100 MB.
_SCORES_AT_ONCE = 6000


def grid(
    folder: Folder,
    *overrides: str,
    procedure: str | None = None,
    statistic: str = "p1_plus_p2",
    plugins: Plugins = (),
    partial: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """Score every combination of parameters of a rule that only watches, from one stored run.

    Give them as `"threshold=range(5,25)"` or `threshold=range(5, 25)`, with any `limits`, `periods`
    or `metrics`. The table is that of `score`, with a column for each parameter. `best` marks the
    rule with the best `statistic` in each scenario, limit and period. The scenario "(weighted)" is
    the mean over the reference set, and its limit "(mean)" is that over the limits too.
    """
    choices, scoring = _split_overrides(overrides, settings)
    runs = open_folder(folder, plugins, partial)
    points, better = points_of(choices), direction(find_metric(statistic))
    grids = [_Grid.of(each, procedure, points, scoring, statistic, partial) for each in runs]
    tables = [_with_best(each.table(), statistic, better) for each in grids]
    return joined(runs, tables, partial)


@dataclass(frozen=True, eq=False)
class _Grid:
    results: StoredResults
    label: str
    own: Procedure
    rules: dict[str, tuple[Point, Procedure]]
    plans: dict[str, Plan]
    parts: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        results: StoredResults,
        label: str | None,
        points: list[Point],
        scoring: Mapping[str, Any],
        statistic: str,
        partial: bool,
    ) -> "_Grid":
        results.require_one_stock("A grid of rules")
        label, own = _procedure(results, label, list(points[0]))
        check_watches(label, own)
        rules = {f"{label} with {in_words(p)}": (p, varied(own, p)) for p in points}
        metrics = convert(scoring.get("metrics") or METRICS, list[str], "metrics")
        wanted = {**scoring, "metrics": [*metrics, statistic], "objectives": []}
        plans = {each.name: plan_for(results, each, wanted) for each in results.scenarios}
        require(
            "statistic" not in next(iter(plans.values())).columns,
            "A grid replays each rule's signal, but not its statistic. Choose other metrics.",
        )
        return cls(results, label, own, rules, plans, usable_parts(results, partial))

    def table(self) -> pd.DataFrame:
        names, size = list(self.rules), max(len(plan.keys()) for plan in self.plans.values())
        step = max(1, _SCORES_AT_ONCE // size)
        batches = (names[start : start + step] for start in range(0, len(names), step))
        table = table_of([sheet.rows() for batch in batches for sheet in self._sheets(batch)])
        rule = table["procedure"].map({name: place for place, name in enumerate(names)})
        values = pd.DataFrame([point for point, _ in self.rules.values()]).add_prefix(PREFIX)
        values = values.iloc[rule].reset_index(drop=True)
        table = pd.concat([values, table.assign(procedure=self.label)], axis=1)
        order = np.lexsort([pd.factorize(table[name])[0] for name in ("limit_name", "scenario")])
        return table.assign(rule=rule).iloc[order].reset_index(drop=True)

    def _sheets(self, names: list[str]) -> Iterator[Sheet]:
        results, rules = self.results, {name: self.rules[name][1] for name in names}
        reference_set = ReferenceSet(results.scenarios, self.plans)
        for stored in (each for each in results.scenarios if each.name in self.parts):
            scenario, plan = results.scenario(stored.name), self.plans[stored.name]
            seed = results.manifest["config"]["seed"]
            tallies = {name: Tally(plan, stored.max_f) for name in rules}
            of_bound = reach.COLUMNS.intersection(results.columns) if "f" in plan.columns else ()
            columns = sorted({*columns_to_replay(results, scenario), *plan.columns, *of_bound})
            for first, block in blocks_of(results, self.parts[stored.name], self.label, columns):
                signals = replay(scenario, {self.label: self.own} | rules, seed, first, block)
                for name, tally in tallies.items():
                    tally.add(first, block | {"signal": signals[name]})
            found = {name: tally.estimates() for name, tally in tallies.items()}
            sheet = sheet_for(stored.name, plan, tallies[names[0]].replicates, found)
            reference_set.add(sheet)
            yield sheet
        for sheet in reference_set.sheets():
            yield sheet
            yield from _over_limits(sheet, next(iter(self.plans.values())))


def _over_limits(sheet: Sheet, plan: Plan) -> Iterator[Sheet]:
    limits = list(dict.fromkeys(key.limit_name for key in sheet.keys if key.limit_name))
    if len(limits) < 2:
        return
    rows = [np.flatnonzero([key.limit_name == each for key in sheet.keys]) for each in limits]
    keys = [Key(sheet.keys[row].metric, ALL_LIMITS, sheet.keys[row].period) for row in rows[0]]
    found = {}
    for name, estimates in sheet.found.items():
        mean = WeightedMean(len(keys))
        for chosen in rows:
            mean.add(estimates, chosen, 1.0)
        found[name] = mean.estimates([plan.metrics[key.metric] for key in keys])
    yield dataclasses.replace(sheet, keys=keys, asked=set(keys), found=found)


def _with_best(table: pd.DataFrame, statistic: str, better: str) -> pd.DataFrame:
    """Of rules that tie, the first in the grid is marked."""
    by_limit = find_metric(statistic).by_limit
    case = ["scenario", "limit_name", "period"] if by_limit else ["scenario", "period"]
    judged = table[table["metric"] == statistic].dropna(subset="value")
    judged = judged.assign(merit=merits(judged["value"], [better])[:, 0])
    winners = judged.loc[judged.groupby(case)["merit"].idxmax(), [*case, "rule"]]
    best = pd.MultiIndex.from_frame(table[[*case, "rule"]]).isin(list(winners.itertuples(False)))
    return table.assign(best=best).drop(columns="rule")


def _split_overrides(
    overrides: Iterable[str], settings: Mapping[str, Any]
) -> tuple[dict[str, Iterable[Any]], dict[str, Any]]:
    """The parameters' values, and the scoring keys."""
    pairs: list[tuple[str, Any]] = [
        (key, (isinstance(value, str) and parse_choices(key, value)) or value)
        for key, value in settings.items()
        if key not in SCORING
    ]
    texts = []
    for text in overrides:
        key, value = map(str.strip, key_and_text(text, "t=0,1,2"))
        if key in SCORING or not value:
            texts.append(text)
        else:
            pairs.append((key, parse_choices(key, value) or [parse_value(value)]))
    scoring = scoring_settings(texts, {k: v for k, v in settings.items() if k in SCORING})
    require("objectives" not in scoring, "A grid takes no objectives. `mse tune` does.")
    choices: dict[str, Iterable[Any]] = {}
    for key, values in given_once((key.removeprefix(PREFIX), each) for key, each in pairs).items():
        require(not isinstance(values, Interval), f"A grid needs a range or a list for {key}.")
        several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        choices[key] = values if several else [values]
    require(choices, 'Give the parameters to vary, as in "threshold=range(5,25)" t=0,1,2.')
    return choices, scoring


def _procedure(results: StoredResults, label: str | None, keys: list[str]) -> tuple[str, Procedure]:
    labels = results.procedures
    if label is None:
        roots = {key.partition(".")[0] for key in keys}
        able = [each for each in labels if roots <= set(results.procedure_settings(each))]
        if len(labels) > 1 and len(able) != 1:
            raise InputError(
                f"{'Several' if able else 'None'} of this run's procedures take {', '.join(keys)}. "
                f"Choose one with --procedure: {', '.join(able or labels)}."
            )
        label = (able or labels)[0]
    if label not in labels:
        raise unknown("procedure", label, labels)
    settings = results.procedure_settings(label)
    require(
        settings["name"] in all_procedures(),
        f"{settings['name']} is not built in. Give the file that defines it with --plugin.",
    )
    return label, configure(settings)
