"""What an assessment in the loop is told: the stock's own biology, never the scenario's changes.

Groups, areas and seasons are hidden from it, so it is told of the stock as one pool.
"""

import functools
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from assessments.assumed import Assumed, AssumedBiology, AssumedPoints, AssumedSurvey
from mse_base.arrays import Floats
from mse_base.lognormal import sigma_of
from operating_models.dynamics.age_population import AgeDynamics
from operating_models.future.biology import Biology, BiologySettings
from operating_models.future.known_biology import CATCH_WEIGHTS, MORTALITY, SPAWNING_OUTPUT, WEIGHT
from operating_models.observation.catch_lengths import life_history_of
from operating_models.observation.compositions import ageing_error
from operating_models.observation.surveys import Index
from operating_models.scenario import Scenario
from operating_models.stock import AgeStock, AnyStock, Growth
from operating_models.stock.pooling import pooled, share_of_age

_OF_THE_POOL = ("model", "period", "mortality_model", "mortality_period")


@functools.lru_cache(maxsize=8)
def assumed_in(scenario: Scenario) -> Assumed:
    dynamics = scenario.dynamics
    aged = isinstance(dynamics, AgeDynamics)
    bins = {each.source: each.bins for each in scenario.samplings if each.bins is not None}
    keys = {each.source: each.key for each in scenario.samplings if each.bins is not None}
    read = {s.source for s in scenario.samplings if s.kind == "ages" and not s.of_fleet}
    surveys = {
        index.name: AssumedSurvey(
            timing=index.design.timing,
            measure=index.design.measure,
            sigma=float(np.median(index.errors.sigma)),
            selectivity=_sealed(_at_age(scenario.stock, index)) if aged else None,
            length_bins=_sealed(bins[index.name]) if index.name in bins else None,
            length_key=_sealed(_key_at_age(scenario.stock, index, keys[index.name]))
            if index.name in keys
            else None,
            aged=index.name in read,
            end=index.settings.end,
            past_sigma=MappingProxyType(_past_sigma(scenario.stock, index.name)),
            catchability=index.settings.catchability,
            other_catchability=_outside_period(scenario.stock, index),
        )
        for index in scenario.indices
    }
    return Assumed(
        surveys=MappingProxyType(surveys),
        biology=_biology(scenario, dynamics) if isinstance(dynamics, AgeDynamics) else None,
        outside_tac=scenario.settings.implementation.outside_tac,
        allocation=_allocation(scenario),
        areas=scenario.stock.structure.areas if scenario.area_columns else (),
        length_classes=_sealed(scenario.catch_lengths.classes) if scenario.catch_lengths else None,
        life_history=MappingProxyType(_life_history(scenario)),
        stated_points=MappingProxyType(scenario.settings.reference_points.stated),
    )


def _life_history(scenario: Scenario) -> dict[str, float]:
    found = life_history_of(pooled(scenario.stock)) if isinstance(scenario.stock, AgeStock) else {}
    if found:
        found["natural_mortality"] *= scenario.settings.biology.assumed_mortality
    return found


def _allocation(scenario: Scenario) -> Mapping[str, float] | None:
    if scenario.shares is None:
        return None
    shares = scenario.shares.of_tac[:, 0].tolist()
    return MappingProxyType(dict(zip(scenario.stock.fleet_names, shares, strict=True)))


def _at_age(stock: AnyStock, index: Index) -> Floats:
    """The share of each age that a survey selects, over all groups and areas."""
    by_cell = index.design.selectivity.mean(axis=1)
    if stock.structure.simple or not isinstance(stock, AgeStock):
        return by_cell
    return by_cell @ share_of_age(stock, index.design.timing)


def _key_at_age(stock: AnyStock, index: Index, key: Floats) -> Floats:
    """Groups that grow apart are mixed as the survey last found them."""
    assert isinstance(stock, AgeStock)
    if key.shape[1] == len(stock.ages):
        return key
    selected = index.design.selectivity.mean(axis=1, keepdims=True) + 1e-100
    found = selected * share_of_age(stock, index.design.timing)
    return np.tile(key, len(stock.structure.areas)) @ found / found.sum(axis=0)


def _past_sigma(stock: AnyStock, name: str) -> dict[int, float]:
    cvs = next((survey.cv for survey in stock.surveys if survey.name == name), None)
    if cvs is None:
        return {}
    return {int(y): float(sigma_of(cv)) for y, cv in zip(stock.years, cvs, strict=True) if cv > 0}


def _outside_period(stock: AnyStock, index: Index) -> tuple[range, ...]:
    """The years before and after `survey.period`, which alone sets the future's catchability."""
    rows = stock.rows(index.settings.period, "survey.period")
    history = range(stock.years[0], stock.last_year + 1)
    spans = (slice(rows.start), slice(rows.stop, None))
    return tuple(history[span] for span in spans if (index.past[span] > 0).any())


def _biology(scenario: Scenario, dynamics: AgeDynamics) -> AssumedBiology:
    stock, settings, biology = pooled(dynamics.stock), scenario.settings.biology, dynamics.biology
    if stock is not dynamics.stock:
        usual = BiologySettings(**{key: getattr(settings, key) for key in _OF_THE_POOL})
        biology = Biology.of(stock, usual, scenario.years, scenario.implementation.landed)
    expected = biology.pool.mean(axis=(2, 3)) * np.ones((len(scenario.years), 1, 1))
    if (own := dynamics.biology).known.tables:
        expected = _with_known(expected, own, dynamics.stock, scenario.years)

    def table(past: Floats, quantity: int, multiplier: float) -> Floats:
        return _sealed(multiplier * np.vstack([past, expected[:, quantity]]))

    weights = {
        fleet.name: table(fleet.weight, CATCH_WEIGHTS + place, settings.assumed_weight)
        for place, fleet in enumerate(stock.fleets)
    }
    kept = {
        fleet.name: _sealed(
            np.vstack(
                [fleet.retention * np.ones_like(fleet.weight)]
                + [fleet.next_retention] * len(scenario.years)
            )
        )
        for fleet in stock.fleets
    }
    growth = stock.growth
    return AssumedBiology(
        years=_sealed(np.arange(stock.years[0], scenario.years.stop)),
        ages=_sealed(stock.ages),
        natural_mortality=table(stock.natural_mortality, MORTALITY, settings.assumed_mortality),
        weight=table(stock.weight, WEIGHT, settings.assumed_weight),
        spawning_output=table(stock.spawning_output, SPAWNING_OUTPUT, settings.assumed_weight),
        catch_weight=MappingProxyType(weights),
        selectivity=MappingProxyType({f.name: _sealed(f.next_selectivity) for f in stock.fleets}),
        retention=MappingProxyType(kept),
        recruitment_lag=stock.recruitment_lag,
        spawning_fraction=stock.spawning_fraction,
        fished_fraction=stock.fished_fraction,
        plus_group=stock.plus_group,
        growth=growth and Growth(_sealed(growth.length), growth.cv),
        ageing_error=_sealed(ageing_error(stock, scenario.settings.survey)),
        age_keys=MappingProxyType(
            {each.source: _sealed(each.key) for each in scenario.samplings if each.kind == "ages"}
        ),
        pope=dynamics.pope,
        points=_points(scenario),
    )


def _with_known(usual: Floats, biology: Biology, stock: AgeStock, years: range) -> Floats:
    """`(year, quantity, age)`. A divided stock's pool changes as its last year's fish would."""
    fish = stock.stage_numbers[-1] + 1e-100
    known = np.array([biology.mean_at_age(fish, year) for year in years])
    if stock.structure.simple:
        return known
    before = biology.mean_at_age(fish, None)
    return np.where(before > 0, usual * known / np.maximum(before, 1e-300), known)


def _points(scenario: Scenario) -> AssumedPoints:
    stock, settings = scenario.stock, scenario.settings.reference_points
    history = range(stock.years[0], scenario.years.start)
    recruitment = settings.recruitment_period or settings.period
    return AssumedPoints(
        years=history[stock.rows(settings.period, "reference_points.period")],
        recruitment_years=history[stock.rows(recruitment, "reference_points.recruitment_period")],
        on_curve=settings.recruits == "curve",
        on_mean=settings.recruits == "mean",
        fbar_rows=stock.fbar_rows
        if isinstance(stock, AgeStock) and scenario.f_column == "fbar"
        else range(0),
    )


def _sealed(values: np.ndarray) -> np.ndarray:
    """A copy that cannot be made writable, as all procedures share it."""
    return np.frombuffer(values.tobytes(), values.dtype).reshape(values.shape)
