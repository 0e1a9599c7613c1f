"""What a search is after: the best of some statistics, subject to the study's objectives."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mse.rule_grids.choices import direction
from mse.scoring.planning.objectives import Key, Objective, holding_for, scoring_for
from mse.scoring.planning.plan import Plan, check_scoring
from mse.scoring.statistics.metrics import Metric
from mse.scoring.study_scores import SCORE, Scores, score_results
from mse.store.stored import StoredResults
from mse.study.design import Case, Study
from mse.study.populations import BETWEEN
from mse_base.errors import require

# Each score as its value and standard error.
Scored = Mapping[Key, tuple[float, float]]


class Goal:
    """All are weighted over the reference set, which is `cases`. `better` is for each statistic."""

    def __init__(self, study: Study, statistics: Sequence[str]) -> None:
        cases = [case for case in study.cases if case.role == "reference" and case.weight > 0]
        require(cases, "Tuning needs a scenario in the reference set, with a weight above zero.")
        self.objectives: list[Objective] = []
        chosen: dict[Key, Metric] = {}
        used: dict[str, Metric] = {}
        for stock in study.populations or [""]:
            own = [case for case in cases if case.population == stock]
            plan = _common_plan(study, own, holding_for(statistics, stock, study.populations))
            self.objectives += [
                dataclasses.replace(each, key=of_stock(each.key, stock)) for each in plan.objectives
            ]
            chosen |= {of_stock(key, stock): plan.metrics[key.metric] for key in plan.also}
            used |= {key.metric: plan.metrics[key.metric] for key in _keys_of(plan)}
        self.statistics, self.better = list(chosen), list(map(direction, chosen.values()))
        self.keys = list(dict.fromkeys([*self.statistics, *(each.key for each in self.objectives)]))
        self.cases, self.metrics = cases, used

    def scores_in(
        self, results: StoredResults, labels: Sequence[str]
    ) -> list[dict[Key, tuple[float, float]]]:
        table = weighted_by_stock(score_results(results, also=[str(key) for key in self.keys]))
        scores = table.set_index(SCORE)[["value", "se"]].T.to_dict("list")
        return [
            {key: tuple(scores[label, *dataclasses.astuple(key)]) for key in self.keys}
            for label in labels
        ]

    def misses(self, scores: Scored) -> list[float]:
        """How far each objective that is not met is from its bound, as a share of that."""
        return [
            np.nan_to_num(abs(value - each.bound) / (abs(each.bound) or 1.0), nan=np.inf)
            for each in self.objectives
            if not each.met_by(value := scores[each.key][0])
        ]


def weighted_by_stock(scores: Scores) -> pd.DataFrame:
    """Among several stocks a statistic is named with its own, as cod.mean_catch."""
    table = scores.weighted
    if not scores.by_population:
        return table
    stocks = table["scenario"].map(lambda name: name.rpartition(BETWEEN)[2])
    return table.assign(metric=stocks + "." + table["metric"])


def of_stock(key: Key, population: str) -> Key:
    return dataclasses.replace(key, metric=f"{population}.{key.metric}") if population else key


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
