"""What the fleets and surveys would have seen of a population."""

from typing import NamedTuple

from assessments.catch_at_age.equations.autodiff import Array, jnp
from assessments.catch_at_age.equations.data import CompositionData, Data
from assessments.catch_at_age.equations.model import Model, Parameters
from assessments.catch_at_age.equations.population import Population, population, surviving, times
from assessments.catch_at_age.equations.selectivity import selectivity


class FleetPrediction(NamedTuple):
    landings: Array
    ages: Array  # None without compositions
    lengths: Array = None


class SurveyPrediction(NamedTuple):
    """`sigma` includes the additional variance, and `selectivity` is `(year, age)`."""

    expected: Array
    sigma: Array
    catchability: Array
    selectivity: Array
    ages: Array  # None without compositions
    lengths: Array


class Prediction(NamedTuple):
    population: Population
    fleets: tuple[FleetPrediction, ...]
    surveys: tuple[SurveyPrediction, ...]


def predict(model: Model, parameters: Parameters, data: Data) -> Prediction:
    fish = population(model, parameters, data)
    if model.pope:
        mean_numbers = fish.numbers * jnp.exp(-data.natural_mortality / 2)
    else:
        mean_numbers = fish.numbers * -jnp.expm1(-fish.total_mortality) / fish.total_mortality
    fleets = []
    for fleet, f, selected in zip(data.fleets, fish.f, fish.selectivity, strict=True):
        exposed = mean_numbers * selected
        landings = f * (exposed * fleet.fish_weight).sum(axis=1)
        kept = times(exposed, fleet.retention)
        samples = (proportions(kept, each) for each in (fleet.ages, fleet.lengths))
        fleets.append(FleetPrediction(landings, *samples))
    surveys = [surveyed(model, parameters, data, fish, k) for k in range(len(model.surveys))]
    return Prediction(fish, tuple(fleets), tuple(surveys))


def surveyed(
    model: Model, parameters: Parameters, data: Data, fish: Population, k: int
) -> SurveyPrediction:
    design, survey = model.surveys[k], data.surveys[k]
    selected = selectivity(model, parameters.selectivity, design.name, design.lengths or model.ages)
    selected = times(selected, survey.pattern)
    # Ages that add nothing to the index are not in its compositions either.
    alive = surviving(
        model, data, fish.numbers, fish.total_mortality, design.timing, design.fished_fraction
    )
    present = alive * (survey.per_fish > 0)
    if survey.length_at_age is None:
        lengths = proportions(present * selected, survey.lengths)
    else:
        at_length = (present[:, :, None] * survey.length_at_age).sum(axis=1) * selected
        lengths = proportions(at_length, survey.lengths)
        selected = (survey.length_at_age * selected[:, None, :]).sum(axis=2)
    abundance = (present * selected * survey.per_fish).sum(axis=1)

    seen = (survey.observed > 0) & data.reached
    variance = jnp.where(seen, survey.sigma, 1.0) ** 2 + parameters.additional_variance[k]
    weights = seen / variance if design.weighted_catchability else seen
    ratios = jnp.log(jnp.where(seen, survey.observed, 1.0) / abundance)
    catchability = jnp.exp((weights * ratios).sum() / jnp.where(seen.any(), weights.sum(), 1.0))
    ages = proportions(present * selected, survey.ages)
    return SurveyPrediction(
        catchability * abundance, jnp.sqrt(variance), catchability, selected, ages, lengths
    )


def proportions(numbers: Array, composition: CompositionData | None) -> Array | None:
    if composition is None:
        return None
    recorded = numbers @ composition.grouping
    return recorded / recorded.sum(axis=1, keepdims=True)
