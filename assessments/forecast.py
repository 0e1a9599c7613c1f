"""From the state after the last year with data to an `Estimate` for the advice year."""

from collections.abc import Callable, Iterable

import numpy as np

from assessments.estimate import Estimate
from mse_base.arrays import Bools, Floats
from mse_base.errors import InputError
from operating_models.dynamics.kernel.census import sum_over_cells
from operating_models.dynamics.kernel.joint_catch import joint_catch
from operating_models.dynamics.production import fish_at, fish_for
from operating_models.reference_points.fleet_mix import FleetMix
from operating_models.reference_points.per_recruit import Schedule

Reference = Callable[[str | float], Floats]

_MAX_F = 10.0
_NEWTON_STEPS = 12
# The mix of fleets changes little with F, so each round gains a digit or more.
_REMIXES = 6


def forecast_ages(
    numbers: Floats,
    f: Floats,
    catches: Iterable[Floats],
    *,
    recruits: Floats,
    schedule: Schedule,
    reference: Reference,
    mix: FleetMix | None = None,
    converged: Bools | bool = True,
    next_recruits: Floats | None = None,
) -> Estimate:
    """Carry `numbers` `(cell, replicate)` through the years of `catches`, to the advice year.

    `numbers` are for the start of the year after that of `f`, and may be changed. The first
    ages from then on are `recruits`. Any fishing before spawning in the advice year goes on at `f`.
    A `mix` gives the fleets' joint selectivity, where the schedule's does not hold.
    `next_recruits` are those of the year after the advice, if they differ.
    """
    numbers, cycle = np.ascontiguousarray(numbers), schedule.cycle
    numbers[cycle.first_ages] = recruits

    def mixed(f: Floats | float, fish: Floats = numbers) -> Schedule:
        return mix.at(f, schedule, lambda each, f: each.in_each_stage(fish, f)) if mix else schedule

    for catch in catches:
        joint, rate = schedule, _f_taking(catch, numbers, schedule)
        for _ in range(_REMIXES if mix else 0):
            joint = mixed(rate)
            rate = _f_taking(catch, numbers, joint)
        numbers[:] = cycle.through_year(numbers, joint.survival(rate))[1]
        numbers[cycle.first_ages] = recruits

    def checked(f: Floats | float, asked: str) -> Floats:
        rates = np.asarray(_possible(f, schedule))
        if rates.size not in (1, numbers.shape[1]) or rates.ndim > 1:
            raise InputError(f"{asked} takes one F, or one for each replicate.")
        return rates

    def catch_at(f: Floats | float) -> Floats:
        rates = checked(f, "catch_at")
        return _catch(numbers, mixed(rates), rates)

    def spawning(fish: Floats, f: Floats | float, remixed: bool = True) -> Floats:
        if not (schedule.fished_fraction or schedule.spawning_output[cycle.cells :].any()):
            return _total(fish, schedule.unfished_ssb_per_fish[: cycle.cells])
        joint = mixed(f, fish) if remixed else schedule
        return _total(joint.in_each_stage(fish, f), joint.ssb_per_fish(f))

    def next_ssb_at(f: Floats | float) -> Floats:
        rates = checked(f, "next_ssb_at")
        fish = cycle.through_year(numbers, mixed(rates).survival(rates))[1]
        fish[cycle.first_ages] = recruits if next_recruits is None else next_recruits
        return spawning(fish, rates)

    return Estimate(
        ssb=spawning(numbers, _possible(f, schedule), remixed=not cycle.structure.simple),
        biomass=_total(numbers, schedule.weight[: cycle.cells]),
        f=f,
        reference=reference,
        catch_at=catch_at,
        converged=converged,
        ssb_at=lambda f: spawning(numbers, checked(f, "ssb_at")),
        next_ssb_at=next_ssb_at,
    )


def forecast_biomass(
    biomass: Floats,
    f: Floats,
    catches: Iterable[Floats],
    *,
    r: Floats,
    k: Floats,
    shape: Floats,
    reference: Reference,
    converged: Bools | bool = True,
) -> Estimate:
    """Carry `biomass`, at the start of the year after `f`'s, through the years of `catches`."""
    for catch in catches:
        aim = np.array([catch], dtype=float)
        biomass = fish_for(biomass, aim, r, k, shape, np.full_like(aim, _MAX_F))[0][1]

    def catch_at(f: Floats | float) -> Floats:
        each = f * np.ones_like(biomass)
        return each * fish_at(biomass, each, r, k, shape)[1]

    return Estimate(
        ssb=biomass.copy(),
        biomass=biomass.copy(),
        f=f,
        reference=reference,
        catch_at=catch_at,
        converged=converged,
        ssb_at=lambda f: biomass.copy(),
        next_ssb_at=lambda f: fish_at(biomass, f * np.ones_like(biomass), r, k, shape)[0],
    )


def _total(numbers: Floats, per_fish: Floats) -> Floats:
    return sum_over_cells(np.ascontiguousarray(numbers)[None], np.ascontiguousarray(per_fish))[0]


def _catch(numbers: Floats, schedule: Schedule, f: Floats) -> Floats:
    """From `numbers` at the start of the year."""
    m = schedule.natural_mortality if schedule.pope else schedule.mortality_with_bycatch
    tables = schedule.in_each_stage(numbers, f), m, schedule.selectivity, schedule.landed_weight
    rate, catch = np.array(f, float, ndmin=2), np.empty((1, numbers.shape[1]))
    fish, m, selectivity, landed = map(np.ascontiguousarray, tables)
    joint_catch(fish, m, selectivity, landed, rate, schedule.pope, catch)
    return catch[0]


def _possible(f: Floats | float, schedule: Schedule) -> Floats | float:
    return np.minimum(f, schedule.largest_f) if schedule.pope else f


def _f_taking(catch: Floats, numbers: Floats, schedule: Schedule) -> Floats:
    """Newton's method from below, in a fixed number of steps so that replicates stay apart."""
    f, step = np.zeros_like(catch), 1e-7
    for _ in range(_NEWTON_STEPS):
        taken, more = (_catch(numbers, schedule, each) for each in (f, f + step))
        slope = np.maximum((more - taken) / step, 1e-200)
        f = np.clip(f + (catch - taken) / slope, 0.0, schedule.largest_f)
    return f
