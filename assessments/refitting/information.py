"""Fisher's information, J'J, as a Hessian that is cheap and never curves downward.

J holds the derivatives of the predictions, each scaled by its error. A year's predictions hardly
depend on recruits or F from more than a lifetime before, so one pass of automatic differentiation
serves all the years that are a lifetime apart (the idea of Curtis, Powell and Reid). What that
neglects can slow the search, but cannot move the minimum, which the exact gradient decides.
"""

from typing import NamedTuple

import numpy as np

from assessments.catch_at_age.equations.autodiff import Array, jnp
from assessments.catch_at_age.equations.data import CompositionData, Data
from assessments.catch_at_age.equations.likelihood import MULTINOMIAL_OFFSET
from assessments.catch_at_age.equations.model import Model
from assessments.catch_at_age.equations.predictions import predict
from mse_base.arrays import Bools, Floats, Floats2, Floats3, Ints, Ints2
from mse_base.kernels.compiled import kernel

_AS_GOOD_AS_GONE = 1e-3


def scaled_predictions(model: Model, vector: Array, data: Data) -> Array:
    """`(year, column)`: log SSB, then the indices, then all else that the likelihood compares."""
    parameters = model.unpack(vector)
    fish, fleets, surveys = predict(model, parameters, data)
    columns = [jnp.log(fish.ssb)]
    for survey, found in zip(data.surveys, surveys, strict=True):
        columns.append(_logs(survey.observed, found.expected / found.catchability, survey.sigma))
    for fleet, caught in zip(data.fleets, fleets, strict=True):
        columns.append(_logs(fleet.landings, caught.landings, fleet.sigma))
    sampled = [each.ages for each in data.fleets] + [each.ages for each in data.surveys]
    expected = [each.ages for each in fleets] + [each.ages for each in surveys]
    columns += [_roots(seen, fit) for seen, fit in zip(sampled, expected, strict=True) if seen]
    innovations = fish.deviations - parameters.rho * jnp.pad(fish.deviations[:-1], (1, 0))
    columns.append(innovations * data.reached / data.penalties.sigma)
    return jnp.column_stack(columns)


class Passes(NamedTuple):
    """`seeds` `(pass, parameter)` are the directions in which to differentiate.

    `owner` `(year, pass)` is the parameter that a pass stands for in a year's predictions.
    """

    seeds: Floats
    owner: Ints


def plan_passes(model: Model, estimated: Bools, natural_mortality: Floats) -> Passes:
    """One pass for each `estimated` parameter that is not yearly, and a lifetime's for the rest."""
    years = np.arange(model.n_years)
    mortality = natural_mortality[np.minimum(years, len(natural_mortality) - 1)]
    lifetime = (np.exp(-np.cumsum(mortality)) > _AS_GOOD_AS_GONE).sum()
    # A year's recruits are compared with their parents, and with the year before's.
    period = min(max(lifetime + model.recruitment_lag + 2, model.initial_f_years), model.n_years)
    places = model.unpack(np.arange(model.size))
    yearly = np.vstack([places.log_recruits, places.log_f])
    constant = np.setdiff1d(np.flatnonzero(estimated), yearly)
    latest = (
        np.arange(period) + np.maximum(years[:, None] - np.arange(period), 0) // period * period
    )
    owner = np.hstack([np.tile(constant, (model.n_years, 1)), *yearly[:, latest]])
    seeds = np.zeros((owner.shape[1], model.size))
    seeds[np.arange(owner.shape[1]), owner] = 1.0
    return Passes(seeds, owner)


class Information(NamedTuple):
    """`ssb` is the gradient of the last year's log SSB."""

    matrix: Floats
    ssb: Floats


def information(model: Model, data: Data, passes: Passes, slopes: Floats) -> Information:
    """From the `slopes` `(pass, year, column)` of the scaled predictions."""
    size, count = model.size, int(data.reached.sum())
    owner, matrix = passes.owner[:count], np.zeros((size, size))
    weights = np.array([(survey.observed > 0) / survey.sigma for survey in data.surveys])
    _add_products(slopes, owner, weights.reshape(-1, model.n_years), matrix)
    initial = model.unpack(np.arange(size)).initial
    matrix[initial, initial] += data.penalties.initial_precision
    ssb = np.zeros(size)
    ssb[owner[-1]] = slopes[:, count - 1, 0]
    return Information(matrix, ssb)


@kernel
def _add_products(slopes: Floats3, owner: Ints2, weights: Floats2, matrix: Floats2) -> None:
    """J'J a year at a time, less what each survey's catchability takes up as it follows the rest.

        matrix += J'J - sum_s (J_s' w_s) (J_s' w_s)' / (w_s' w_s)

    J_s is survey s's rows. The `weights` w `(survey, year)` are 1 / sigma where it was made.
    """
    passes, _, columns = slopes.shape
    rows, products = np.empty((columns, passes)), np.empty(passes)
    shared = np.zeros((len(weights), len(matrix)))
    for year in range(len(owner)):
        for i in range(passes):
            for column in range(columns):
                rows[column, i] = slopes[i, year, column]
        for i in range(passes):
            products[:] = 0.0
            for column in range(1, columns):
                slope = rows[column, i]
                if slope != 0.0:
                    for j in range(passes):
                        products[j] += slope * rows[column, j]
            for j in range(passes):
                matrix[owner[year, i], owner[year, j]] += products[j]
            for survey in range(len(weights)):
                shared[survey, owner[year, i]] += weights[survey, year] * rows[1 + survey, i]
    for survey in range(len(weights)):
        precision = (weights[survey] ** 2).sum()
        for i in range(len(matrix)):
            share = shared[survey, i] / max(precision, 1e-300)
            for j in range(len(matrix)):
                matrix[i, j] -= share * shared[survey, j]


def _logs(observed: Array, predicted: Array, sigma: Array) -> Array:
    return jnp.log(jnp.where(observed > 0, predicted, 1.0)) / sigma


def _roots(composition: CompositionData, predicted: Array) -> Array:
    """The square root of a multinomial count has a variance of a quarter."""
    return 2 * jnp.sqrt(composition.sample_size[:, None]) * jnp.sqrt(predicted + MULTINOMIAL_OFFSET)
