"""A refit as a stock: its source, with new numbers, F, selectivity and recruitment."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from assessments.catch_at_age.conditioning.mortality import with_numbers
from assessments.catch_at_age.conditioning.problem import Problem
from assessments.catch_at_age.conditioning.recruits import future_recruitment
from assessments.catch_at_age.equations.selectivity import selectivity
from assessments.catch_at_age.estimation.fitting import Solution
from mse_base.arrays import Floats
from operating_models.scenario_settings import dotted
from operating_models.stock import AgeFleet, AgeStock
from operating_models.stock.past_fishing import implied_landings

# Settings that may be an amount of SSB or an F, in place of a point that is worked out afresh.
_AMOUNTS = ("limits", "f_limit", "f_target", "reference_points.blim", "reference_points.btrigger")


def refitted_stock(problem: Problem, solution: Solution) -> AgeStock:
    """Groups keep their shares of each age, and seasons their shares of each fleet's F."""
    stock, whole, model = problem.stock, problem.whole, solution.assessment.model
    population, parameters = solution.prediction.population, solution.parameters
    moved = {
        name: np.asarray(selectivity(model, parameters.selectivity, name, model.ages))
        for name, _, _ in model.curves()
    }
    changes = defaultdict[int, list[Floats]](list)
    for removal, gear, f in zip(problem.removals, model.fleets, population.f, strict=True):
        by_year = np.where(f > 0, _ratio(f, removal.f), 1.0)
        changes[removal.fleet].append(by_year[:, None] * moved[gear.name])
    fleets = [_fleet(f, *changes[k]) if k in changes else f for k, f in enumerate(stock.fleets)]
    surveys = list(stock.surveys)
    for k, design in zip(problem.surveys, model.surveys, strict=True):
        selected = surveys[k].selectivity * moved[design.name][surveys[k].index > 0][-1]
        surveys[k] = replace(surveys[k], selectivity=selected / (selected.max() or 1.0))
    by_age = np.tile(_ratio(population.numbers, whole.numbers), len(stock.structure.groups))
    stock = with_numbers(stock, stock.starting_numbers * by_age)
    stock = replace(stock, fleets=tuple(fleets), surveys=tuple(surveys))
    # The same number of fish has another weight when their ages differ.
    weighed = zip(fleets, implied_landings(stock), strict=True)
    fleets = [replace(f, landings=new) if f.fitted_in_numbers else f for f, new in weighed]
    stock = replace(stock, fleets=tuple(fleets))
    r0_ratio = float(np.exp(parameters.log_r0)) / problem.recruits.r0
    defaults = dict(stock.defaults)
    if recruitment := future_recruitment(problem.source, stock, problem.settings, r0_ratio):
        defaults["recruitment"] = recruitment
    if problem.settings.changes_m:
        defaults = _without_known_mortality(defaults)
    return replace(stock, defaults=defaults)


def kept_amounts(stock: AgeStock) -> Iterator[str]:
    """The stock's limits and targets that are plain numbers, and so do not follow a refit."""
    for key, value in dotted(stock.defaults):
        values = value if isinstance(value, list) else [value]
        if key in _AMOUNTS and any(isinstance(each, int | float) for each in values):
            yield key


def _fleet(fleet: AgeFleet, change: Floats, of_discards: Floats | None = None) -> AgeFleet:
    """Its F is multiplied by `change` `(year, age)`, unless the discards' has a change of its own.

    The future changes as the last year does.
    """
    ahead = change[-1]
    if of_discards is not None:
        landed, will_land = fleet.past_retention * change, fleet.next_retention * ahead
        change = landed + (1 - fleet.past_retention) * of_discards
        ahead = will_land + (1 - fleet.next_retention) * of_discards[-1]
        fleet = replace(
            fleet,
            retention=landed / change,
            future_retention=None if fleet.future_retention is None else will_land / ahead,
        )
    old, future = fleet.selectivity, fleet.future_selectivity
    within = tuple(range(1, old.ndim))
    new = old * np.expand_dims(change, within[:-1])
    peak = np.where(old.any(axis=within), _ratio(new.max(axis=within), old.max(axis=within)), 1.0)
    return replace(
        fleet,
        f=(fleet.f.T * peak).T,
        selectivity=(new.T / peak).T,
        future_selectivity=None if future is None else future * ahead / peak[-1],
    )


def _without_known_mortality(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A table of the source's M for the future would undo the change."""
    return {
        key: _without_known_mortality(value) if isinstance(value, Mapping) else value
        for key, value in settings.items()
        if key != "natural_mortality"
    }


def _ratio(new: Floats, old: Floats) -> Floats:
    return np.divide(new, old, np.zeros_like(old), where=old > 0)
