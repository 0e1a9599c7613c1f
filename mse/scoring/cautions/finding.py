"""All the cautions of a run, or of a scenario before it is run."""

from collections.abc import Mapping

from mse.scoring.cautions.bound import on_the_bound, reach_of
from mse.scoring.cautions.caution import Caution
from mse.scoring.cautions.futures import high_ssb, of_history
from mse.scoring.cautions.limits import (
    flat_curve,
    high_limits,
    limits_in_use,
    moved_limits,
    of_points,
    on_curve,
    overfishing,
)
from mse.scoring.study_scores import Scores
from mse.store.stored import StoredResults
from mse.study.design import Case
from operating_models.departures import departures
from operating_models.stock import AgeStock


def cautions_of(results: StoredResults, scores: Scores) -> list[Caution]:
    reach = scores.reach or reach_of(results)
    highest = results.history().groupby("scenario")["ssb"].max().to_dict()
    scenarios = [each for each in results.scenarios if each.name in reach]
    limits = limits_in_use(results, scores)
    found = [*of_history(results), *of_points(results, limits), *overfishing(results)]
    for each in scenarios:
        found += high_limits(each.name, limits.get(each.name, {}), highest[each.name])
        found += high_ssb(results, each, reach[each.name], highest[each.name])
    return [*found, *on_the_bound(scenarios, scores, reach)]


def cautions_before_running(case: Case, limits: Mapping[str, float]) -> list[str]:
    """A description shows Fmsy, whether or not anything is scored against it."""
    scenario = case.scenario
    found = list(high_limits("", limits, scenario.stock.ssb.max()))
    if isinstance(scenario.stock, AgeStock):
        movable = on_curve(limits, vars(scenario.settings.reference_points))
        found += moved_limits("", movable, case.chosen, lambda: scenario)
        found += flat_curve("", ["fmsy", "msy", "ssbmsy"], scenario.points.__getitem__)
    return [each.words for each in departures(scenario, case.chosen)] + [c.words for c in found]
