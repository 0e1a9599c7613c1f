"""A fit as a stock, for the simulation to start from."""

from typing import Any

import numpy as np

from assessments.catch_at_age.equations.data import CompositionData
from assessments.catch_at_age.equations.model import FleetModel, SurveyModel
from assessments.catch_at_age.estimation.bootstrap import effective_size
from assessments.catch_at_age.estimation.fitting import Solution
from mse_base.arrays import Floats
from operating_models.stock import AgeFleet, AgeStock, Composition, Growth, Survey

_UNSELECTED = 1e-20


def fitted_stock(solution: Solution) -> AgeStock:
    """Numbers and F are the fit's. Landings, indices and compositions are those observed."""
    assessment = solution.assessment
    config, inputs, model = assessment.config, assessment.inputs, assessment.model
    misread = inputs.ageing_error
    return AgeStock(
        name=config.name,
        description=config.description,
        source=config.source,
        units=config.units,
        defaults=_defaults(solution),
        years=np.array(config.year_range),
        ages=np.array(model.ages),
        fleets=tuple(_fleet(solution, k) for k in range(len(model.fleets))),
        surveys=tuple(_survey(solution, k) for k in range(len(model.surveys))),
        numbers=solution.prediction.population.numbers,
        natural_mortality=inputs.data.natural_mortality,
        weight=inputs.weight,
        maturity=inputs.maturity,
        fecundity=inputs.fecundity,
        female_share=config.biology.female_share,
        spawning_fraction=model.spawning_fraction,
        recruitment_lag=model.recruitment_lag,
        growth=_growth(solution),
        ageing_error=None if misread is None else misread / misread.sum(axis=0),
    )


def recruitment_spread(solution: Solution) -> float:
    """The root mean square of the log deviations from the curve."""
    deviations = solution.prediction.population.deviations[solution.assessment.data.reached]
    return float(np.sqrt(np.mean(deviations**2)))


def _defaults(solution: Solution) -> dict[str, Any]:
    """Unless the config asks for other recruitment, the future follows the fitted curve.

    With a `period`, the curve keeps its shape and takes its level and spread from those years.
    """
    config = solution.assessment.config
    asked = config.defaults.get("recruitment") or {}
    if asked.get("model", "beverton_holt") != "beverton_holt":
        return config.defaults
    estimate, corrected = solution.parameters, config.recruitment.bias_correction
    curve = {
        "model": "beverton_holt",
        "steepness": float(estimate.steepness),
        "spr0": float(solution.assessment.data.spr0[-1]),
    }
    level = {
        "r0": float(np.exp(estimate.log_r0)),
        # A corrected curve is the mean only at the sigma that it was corrected with.
        "sigma": config.recruitment.sigma if corrected else recruitment_spread(solution),
        "rho": float(estimate.rho),
        "bias_correction": corrected,
    }
    return config.defaults | {"recruitment": curve | ({} if "period" in asked else level) | asked}


def _fleet(solution: Solution, k: int) -> AgeFleet:
    gear, seen = solution.assessment.model.fleets[k], solution.assessment.inputs.data.fleets[k]
    population = solution.prediction.population
    return AgeFleet(
        name=gear.name,
        landings=seen.landings,
        f=population.f[k] * population.selectivity[k].max(axis=1),
        selectivity=_peaking_at_one(population.selectivity[k]),
        weight=seen.fish_weight,
        age_composition=_ages(solution, gear, seen.ages, solution.prediction.fleets[k].ages),
    )


def _survey(solution: Solution, k: int) -> Survey:
    gear, seen = solution.assessment.model.surveys[k], solution.assessment.inputs.data.surveys[k]
    settings, fit = solution.assessment.config.surveys[gear.name], solution.prediction.surveys[k]
    # A stock's survey has one curve by age, but one by length shifts with each year's growth.
    selected = (fit.selectivity * (seen.per_fish > 0))[gear.selectivity[-1].first_row :]
    return Survey(
        name=gear.name,
        index=seen.observed,
        selectivity=_peaking_at_one(selected.mean(axis=0)),
        timing=gear.timing,
        measure=settings.measure,
        cv=np.where(np.isnan(seen.observed), np.nan, np.sqrt(np.expm1(seen.sigma**2))),
        age_composition=_ages(solution, gear, seen.ages, fit.ages),
    )


def _peaking_at_one(selectivity: Floats) -> Floats:
    scaled = selectivity / selectivity.max(axis=-1, keepdims=True)
    return np.where(scaled < _UNSELECTED, 0.0, scaled)


def _ages(
    solution: Solution, gear: FleetModel | SurveyModel, seen: CompositionData | None, fit: Floats
) -> Composition | None:
    if seen is None:
        return None
    observed = solution.assessment.inputs.samples[gear.name, "age"].proportions
    size = effective_size(gear.ages_likelihood, seen, fit)
    return Composition(observed, np.where(np.isnan(observed[:, 0]), np.nan, size))


def _growth(solution: Solution) -> Growth | None:
    """The last year's lengths at age, from the survey that is nearest to mid-year."""
    surveys, lengths = solution.assessment.config.surveys, solution.assessment.inputs.mean_lengths
    name = min(lengths, key=lambda each: abs(surveys[each].timing - 0.5), default="")
    growth = surveys[name].length_at_age if name else None
    return Growth(lengths[name][-1], growth.cv) if growth else None
