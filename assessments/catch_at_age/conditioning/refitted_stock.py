"""A refit as a stock: its source, with new numbers, F, selectivity and recruitment."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from assessments.catch_at_age.conditioning.mortality import with_numbers
from assessments.catch_at_age.conditioning.problem import Problem
from assessments.catch_at_age.conditioning.recruits import future_recruitment
from assessments.catch_at_age.equations.selectivity import shape
from assessments.catch_at_age.estimation.fitting import Solution
from mse_base.arrays import Floats
from operating_models.scenario_settings import dotted
from operating_models.stock import AgeFleet, AgeStock

# Settings that may be an amount of SSB or an F, in place of a point that is worked out afresh.
_AMOUNTS = ("limits", "f_limit", "f_target", "reference_points.blim", "reference_points.btrigger")


def refitted_stock(problem: Problem, solution: Solution) -> AgeStock:
    """Groups keep their shares of each age, and seasons their shares of each fleet's F."""
    stock, whole, model = problem.stock, problem.whole, solution.assessment.model
    population, parameters = solution.prediction.population, solution.parameters
    multipliers = (
        np.asarray(shape(curve, parameters.selectivity[part], model.ages))
        for _, curve, part in model.curves()
    )
    fleets, surveys = list(stock.fleets), list(stock.surveys)
    for k, f in zip(problem.fleets, population.f, strict=True):
        fleets[k] = _fleet(fleets[k], _ratio(f, whole.fleets[k].f), next(multipliers))
    for k in problem.surveys:
        selected = surveys[k].selectivity * next(multipliers)
        surveys[k] = replace(surveys[k], selectivity=selected / (selected.max() or 1.0))
    by_age = np.tile(_ratio(population.numbers, whole.numbers), len(stock.structure.groups))
    stock = with_numbers(stock, stock.starting_numbers * by_age)
    stock = replace(stock, fleets=tuple(fleets), surveys=tuple(surveys))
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


def _fleet(fleet: AgeFleet, by_year: Floats, by_age: Floats) -> AgeFleet:
    peak = (fleet.selectivity * by_age).max() / fleet.selectivity.max()
    future = fleet.future_selectivity
    return replace(
        fleet,
        f=(fleet.f.T * by_year * peak).T,
        selectivity=fleet.selectivity * by_age / peak,
        future_selectivity=None if future is None else future * by_age / peak,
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
