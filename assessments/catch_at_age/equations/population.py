"""The population that a set of parameters implies, under Baranov's catch equation or Pope's."""

from typing import NamedTuple

import numpy as np

from assessments.catch_at_age.equations.autodiff import Array, jax, jnp
from assessments.catch_at_age.equations.data import Data
from assessments.catch_at_age.equations.model import Model, Parameters
from assessments.catch_at_age.equations.selectivity import selectivity
from operating_models.stock.age_stock import pulse_share

# Keeps the logarithm finite while the search passes through an F that would crash the stock.
_LEAST_DEPLETION = 1e-3
# The early recruits, whose geometric mean scales a given start, are those of this many years.
ANCHOR_YEARS = 5
# Under Pope's equation, the fleets together take no more than this share of any age.
LARGEST_HARVEST = 0.999


class Population(NamedTuple):
    numbers: Array  # (year, age), at the start of the year
    f: Array  # (fleet, year); under Pope's equation, a harvest rate
    selectivity: Array  # (fleet, year, age)
    total_mortality: Array  # (year, age)
    ssb: Array  # (year,)
    deviations: Array  # (year,): log recruits less their expected value; 0 in years not reached


def population(model: Model, parameters: Parameters, data: Data) -> Population:
    curves = [selectivity(model, parameters.selectivity, f.name, model.ages) for f in model.fleets]
    pairs = zip(curves, data.fleets, strict=True)
    selected = jnp.stack([times(curve, fleet.pattern) for curve, fleet in pairs])
    fished = jnp.stack([fleet.landings > 0 for fleet in data.fleets]) & data.reached
    f = jnp.where(fished, jnp.exp(parameters.log_f), 0.0)
    fishing = (f[:, :, None] * selected).sum(axis=0)
    if model.pope:
        excess = jnp.maximum(fishing.max(axis=1) / LARGEST_HARVEST, 1.0)
        f, fishing = f / excess, -jnp.log1p(-fishing / excess[:, None])
    mortality = data.natural_mortality + fishing
    recruits = jnp.exp(parameters.log_recruits)

    if data.first_older is not None:
        early = parameters.log_recruits[:ANCHOR_YEARS].mean()
        early = parameters.log_r0 if model.starts_unfished else early
        older, earlier_ssb = data.first_older * jnp.exp(early + parameters.initial), None
    elif model.initial_state == "equilibrium":
        older, earlier_ssb = _equilibrium_start(model, parameters, data, f, selected[:, 0])
    else:
        older, earlier_ssb = free_start(parameters, data, selected[:, 0]), None
    numbers = _cohorts(model, older, recruits, jnp.exp(-mortality), data.survival_error)
    spawners = surviving(
        model, data, numbers, mortality, model.spawning_fraction, model.fished_fraction
    )
    ssb = (spawners * data.spawning_output).sum(axis=1)

    parent_rows = np.arange(model.n_years) - model.recruitment_lag
    within = np.maximum(parent_rows, 0)
    parents = jnp.where(
        parent_rows < 0, ssb[0] if earlier_ssb is None else earlier_ssb, ssb[within]
    )
    expected = beverton_holt(parameters, parents, data.spr0[within])
    deviations = parameters.log_recruits - jnp.log(expected) + data.penalties.bias
    return Population(numbers, f, selected, mortality, ssb, jnp.where(data.reached, deviations, 0))


def surviving(
    model: Model, data: Data, numbers: Array, mortality: Array, timing: float, fished: float | None
) -> Array:
    """The fish left after `timing` of the year's M, and as much of its F unless `fished` is."""
    m = data.natural_mortality
    if model.pope:
        gone = pulse_share(timing if fished is None else fished) * -jnp.expm1(m - mortality)
        return numbers * jnp.exp(-timing * m) * (1 - gone)
    alive = numbers * jnp.exp(-timing * mortality)
    return alive if fished is None else alive * jnp.exp((timing - fished) * (mortality - m))


def times(values: Array, factor: Array | None) -> Array:
    return values if factor is None else values * factor


def beverton_holt(parameters: Parameters, ssb: Array, spr0: Array) -> Array:
    """R = 4 h R0 ssb / (R0 spr0 (1 - h) + (5 h - 1) ssb), with steepness h."""
    r0, h = jnp.exp(parameters.log_r0), parameters.steepness
    return 4 * h * r0 * ssb / (r0 * spr0 * (1 - h) + (5 * h - 1) * ssb)


def survivorship(mortality: Array) -> Array:
    """Fish per recruit at each age, the last being a plus group."""
    alive = jnp.exp(mortality - jnp.cumsum(mortality))
    return alive.at[-1].divide(-jnp.expm1(-mortality[-1]))


def _cohorts(
    model: Model, first_older: Array, recruits: Array, survival: Array, error: Array
) -> Array:
    def advance(older: Array, year: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        numbers = jnp.concatenate([year[0][None], older])
        alive = numbers * year[1]
        oldest = alive[-2:-1] + alive[-1:] if model.plus_group else alive[-2:-1]
        return times(jnp.concatenate([alive[:-2], oldest]), year[2]), numbers

    return jax.lax.scan(advance, first_older, (recruits, survival, error))[1]


def _equilibrium_start(
    model: Model, parameters: Parameters, data: Data, f: Array, selected: Array
) -> tuple[Array, Array]:
    """The first year's older fish, and the SSB of the equilibrium that they depart from."""
    early = slice(model.initial_f_years)
    always_fished = (f[:, early] > 0).all(axis=1)
    typical_f = jnp.where(always_fished, jnp.exp(parameters.log_f[:, early].mean(axis=1)), 0.0)
    mortality = data.natural_mortality[0] + typical_f @ selected
    alive = survivorship(mortality)
    spr = (alive * jnp.exp(-model.spawning_fraction * mortality)) @ data.spawning_output[0]
    h = parameters.steepness
    depletion = (4 * h - (1 - h) * data.spr0[0] / spr) / (5 * h - 1)
    recruits = jnp.exp(parameters.log_r0) * jnp.maximum(depletion, _LEAST_DEPLETION)
    deviations = jnp.pad(parameters.initial, (0, len(model.ages) - 1 - model.initial_ages))
    return recruits * alive[1:] * jnp.exp(deviations), recruits * spr


def free_start(parameters: Parameters, data: Data, selected: Array) -> Array:
    """Estimated young ages; each older one is the age before it, less M and a harvest rate.

    Butterworth and Rademeyer's equations B13-B16.
    """
    landings = jnp.stack([fleet.landings[0] for fleet in data.fleets])
    scaled = selected / selected.max(axis=1, keepdims=True)
    joint = landings @ scaled / jnp.maximum(landings.sum(), 1e-300)
    mortality = data.natural_mortality[0] - jnp.log1p(-parameters.initial_harvest * joint)
    young = jnp.exp(jnp.concatenate([parameters.log_recruits[:1], parameters.initial]))
    if len(young) == len(mortality):
        return young[1:]
    return jnp.concatenate([young[1:], young[-1] * survivorship(mortality[len(young) - 1 :])[1:]])
