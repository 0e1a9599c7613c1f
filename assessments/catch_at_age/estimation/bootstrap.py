"""The parametric bootstrap: draw the data again from their stated errors, and refit."""

from dataclasses import replace

import numpy as np

from assessments.catch_at_age.equations.data import CompositionData, Data
from assessments.catch_at_age.equations.likelihood import MULTINOMIAL_OFFSET, fish_sampled
from assessments.catch_at_age.equations.model import Likelihood
from assessments.catch_at_age.estimation.fitting import Solution, refit
from mse_base.arrays import Floats

# A sample that is fitted exactly would otherwise be worth infinitely many fish.
_LEAST_MISFIT = 1e-12


def bootstrap_refit(solution: Solution, seed: int, number: int) -> Solution:
    """A refit depends on the seed and its own number, and not on how many others there are."""
    data = redrawn(solution, np.random.default_rng([seed, number]))
    return refit(replace(solution.assessment, data=data), solution.vector)


def redrawn(solution: Solution, random: np.random.Generator) -> Data:
    """Lognormal landings and indices, and compositions as fitted, in the years that had them."""
    assessment, prediction = solution.assessment, solution.prediction
    model, data = assessment.model, assessment.data
    around_observed = assessment.config.bootstrap_around == "observed"

    def series(observed: Floats, predicted: Floats, sigma: Floats) -> Floats:
        errors = np.exp(sigma * random.standard_normal(len(observed)))
        drawn = (observed if around_observed else predicted) * errors
        return np.where(observed > 0, drawn, observed)

    def sample(
        key: tuple[str, str], kind: Likelihood | None, seen: CompositionData | None, fit: Floats
    ) -> CompositionData | None:
        if seen is None:
            return None
        if assessment.config.bootstrap_sample_size == "residuals":
            fish = _size_from_residuals(seen.proportions, fit, axis=1)
        elif around_observed and (counted := assessment.inputs.samples[key].fish) is not None:
            fish = counted
        else:
            fish = effective_size(kind, seen, fit)
        return _multinomial(seen, seen.proportions if around_observed else fit, fish, random)

    fleets = tuple(
        fleet._replace(
            landings=series(fleet.landings, fit.landings, fleet.sigma),
            ages=sample((gear.name, "age"), gear.ages_likelihood, fleet.ages, fit.ages),
            lengths=sample(
                (gear.name, "length"), gear.lengths_likelihood, fleet.lengths, fit.lengths
            ),
        )
        for gear, fleet, fit in zip(model.fleets, data.fleets, prediction.fleets, strict=True)
    )
    surveys = tuple(
        survey._replace(
            observed=series(survey.observed, fit.expected, fit.sigma / np.sqrt(survey.weight or 1)),
            ages=sample((gear.name, "age"), gear.ages_likelihood, survey.ages, fit.ages),
            lengths=sample(
                (gear.name, "length"), gear.lengths_likelihood, survey.lengths, fit.lengths
            ),
        )
        for gear, survey, fit in zip(model.surveys, data.surveys, prediction.surveys, strict=True)
    )
    return data._replace(fleets=fleets, surveys=surveys)


def effective_size(kind: Likelihood | None, seen: CompositionData, predicted: Floats) -> Floats:
    """The number of fish that each year's sample is worth to the fit, after its weight.

    Where the likelihood estimates its own variance, the residuals of all years together give it.
    """
    if kind == "multinomial":
        return seen.weight * seen.sample_size
    sampled = ~np.isnan(seen.proportions[:, 0])
    size = _size_from_residuals(seen.proportions[sampled], predicted[sampled], axis=None)
    return np.where(sampled, seen.weight * size, np.nan)


def _size_from_residuals(o: Floats, p: Floats, axis: int | None) -> Floats:
    """McAllister and Ianelli's sum of p (1 - p) over sum of (o - p)^2: o observed, p predicted."""
    return (p * (1 - p)).sum(axis) / np.maximum(((o - p) ** 2).sum(axis), _LEAST_MISFIT)


def _multinomial(
    seen: CompositionData, chances: Floats, fish: Floats, random: np.random.Generator
) -> CompositionData:
    sampled = ~np.isnan(seen.proportions[:, 0])
    if seen.theta is not None:
        fish = fish_sampled(fish, seen.theta)
    counts = np.maximum(np.rint(fish[sampled]), 1).astype(int)
    shares = chances[sampled] / chances[sampled].sum(axis=1, keepdims=True)
    if seen.theta is not None:
        priors = seen.theta * counts[:, None] * shares + MULTINOMIAL_OFFSET
        shares = np.reshape([random.dirichlet(row) for row in priors], shares.shape)
    proportions = seen.proportions.copy()
    proportions[sampled] = random.multinomial(counts, shares) / counts[:, None]
    return seen._replace(proportions=proportions)
