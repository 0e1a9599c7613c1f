"""The 2014 catch-at-age model in two areas and two seasons, north and south.

Spawning, recruitment and the surveys are in summer. Then some fish move, the winter passes, all
grow a year older, and some move again. The likelihood is that of the one-area model.
"""

from typing import NamedTuple

import numpy as np

from assessments.catch_at_age.equations.autodiff import Array, jax, jnp
from assessments.catch_at_age.equations.data import Data
from assessments.catch_at_age.equations.likelihood import lognormal, misfits
from assessments.catch_at_age.equations.model import Model
from assessments.catch_at_age.equations.population import Population, beverton_holt, free_start
from assessments.catch_at_age.equations.predictions import (
    FleetPrediction,
    Prediction,
    proportions,
    surveyed,
)
from assessments.catch_at_age.equations.selectivity import selectivity
from mse_base.arrays import Floats

DURATIONS = np.array([8 / 12, 4 / 12])
# Assumed: from 12% to 88% of its top in two years of age.
SLOPE = 2.0


class Space(NamedTuple):
    """What is assumed. Routes are the shares that move after `(summer, winter)`, from age 1.

    After winter a further share, logistic in age and rising to `older_northward`, goes north.
    """

    southward: Floats
    northward: Floats
    older_northward: float
    recruits: Floats  # (area,): their shares
    fleet_areas: Floats  # (fleet, area): 1 where it fishes
    survey_areas: Floats  # (survey, area)
    season_shares: Floats  # (fleet, season): of its landings


class History(NamedTuple):
    movement: Array  # (season, age just reached, from, to)
    numbers: Array  # (year, season, area, age), at the start of the season
    f: Array  # (fleet, year, season), a yearly rate
    landings: Array  # (fleet, year, season)
    prediction: Prediction


def history(model: Model, vector: Array, data: Data, space: Space) -> History:
    """`vector` is the one-area model's, whose F is summer's, then each winter's log F, and last
    the age at which the share that goes north is half its top."""
    parameters, winter = model.unpack(vector), vector[model.size : -1].reshape(-1, model.n_years)
    f = jnp.exp(jnp.stack([parameters.log_f, winter], axis=-1)) * (space.season_shares > 0)[:, None]
    movement = _movement(space, np.array(model.ages), vector[-1])
    selected = jnp.stack(
        [selectivity(model, parameters.selectivity, each.name, model.ages) for each in model.fleets]
    )
    fishing = jnp.einsum("fys,fr,fya->fysra", f, space.fleet_areas, selected)
    mortality = data.natural_mortality[:, None, None] + fishing.sum(axis=0)
    survival = jnp.exp(-mortality * DURATIONS[:, None, None])
    older = free_start(parameters, data, selected[:, 0]) * _first_shares(space.recruits, movement)
    recruits = jnp.exp(parameters.log_recruits)[:, None] * space.recruits
    numbers = _cohorts(older, recruits, survival, movement)

    caught = (fishing * numbers * (1 - survival) / mortality).sum(axis=3)
    landings = jnp.einsum("fysa,fya->fys", caught, jnp.stack([f.fish_weight for f in data.fleets]))
    fleets = tuple(
        FleetPrediction(landed.sum(axis=1), proportions(at_age.sum(axis=1), fleet.ages))
        for fleet, landed, at_age in zip(data.fleets, landings, caught, strict=True)
    )
    total = numbers[:, 0].sum(axis=1)
    ssb = (total * data.spawning_output).sum(axis=1)
    expected = beverton_holt(parameters, ssb, data.spr0)
    deviations = parameters.log_recruits - jnp.log(expected) + data.penalties.bias
    # Each survey is handed the fish that are alive at its time, so no more are to die.
    fish = Population(total, f @ DURATIONS, selected, jnp.zeros_like(total), ssb, deviations)
    surveys = []
    for k, design in enumerate(model.surveys):
        alive = space.survey_areas[k] @ (numbers[:, 0] * jnp.exp(-design.timing * mortality[:, 0]))
        surveys.append(surveyed(model, parameters, data, fish._replace(numbers=alive), k))
    return History(movement, numbers, f, landings, Prediction(fish, fleets, tuple(surveys)))


def components(model: Model, vector: Array, data: Data, space: Space) -> dict[str, Array]:
    """The one-area model's terms, with landings matched season by season."""
    past = history(model, vector, data, space)
    terms = misfits(model, model.unpack(vector), data, past.prediction)
    for k, (gear, fleet) in enumerate(zip(model.fleets, data.fleets, strict=True)):
        aims = fleet.landings[:, None] * space.season_shares[k]
        terms[f"{gear.name}_landings"] = lognormal(
            aims, past.landings[k], fleet.sigma[:, None], data.reached[:, None]
        )
    return terms


def _movement(space: Space, ages: Array, half_age: Array) -> Array:
    rising = space.older_northward * jax.nn.sigmoid(SLOPE * (ages - half_age))
    south = space.southward[:, None] * (ages > 0)
    north = (space.northward[:, None] + jnp.stack([0 * rising, rising])) * (ages > 0)
    return jnp.stack([1 - south, south, north, 1 - north], axis=-1).reshape(2, -1, 2, 2)


def _cohorts(first_older: Array, recruits: Array, survival: Array, movement: Array) -> Array:
    def advance(older: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        born, surviving = year
        summer = jnp.concatenate([born[:, None], older], axis=1)
        winter = _moved(summer * surviving[0], movement[0])
        alive = winter * surviving[1]
        aged = jnp.concatenate([alive[:, :-2], alive[:, -2:-1] + alive[:, -1:]], axis=1)
        return _moved(aged, movement[1, 1:]), jnp.stack([summer, winter])

    return jax.lax.scan(advance, first_older, (recruits, survival))[1]


def _moved(numbers: Array, movement: Array) -> Array:
    return (numbers.T[:, :, None] * movement).sum(axis=1).T


def _first_shares(recruits: Array, movement: Array) -> Array:
    """`(area, age)`: where movement alone would have put the first year's older fish."""
    shares = [recruits]
    for autumn, spring in zip(movement[0, :-1], movement[1, 1:], strict=True):
        shares.append(shares[-1] @ autumn @ spring)
    return jnp.stack(shares[1:], axis=1)
