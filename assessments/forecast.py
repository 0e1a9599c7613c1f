"""From the state after the last year with data to an `Estimate` for the advice year."""

from collections.abc import Callable, Iterable

import numpy as np

from assessments.estimate import Estimate
from mse_base.arrays import Bools, Floats, Floats2, ReadOnly
from mse_base.errors import InputError
from mse_base.kernels.compiled import kernel
from operating_models.dynamics.production import fish_at, fish_for
from operating_models.reference_points.per_recruit import Schedule
from operating_models.reference_points.quotas import Quotas
from operating_models.stock import escape_fishing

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
    quotas: Quotas | None = None,
    converged: Bools | bool = True,
) -> Estimate:
    """Carry `numbers` `(age, replicate)` through the years of `catches`, to the advice year.

    `numbers` are for the start of the year after that of `f`, and may be changed. Each first
    age from then on is `recruits`. Any fishing before spawning in the advice year goes on at `f`.
    `quotas` mix the fleets, if the schedule is not to.
    """
    numbers = np.ascontiguousarray(numbers)
    numbers[0] = recruits

    def mixed(f: Floats | float) -> Schedule:
        return quotas.at(f, schedule, lambda *_: numbers) if quotas else schedule

    for catch in catches:
        joint, rate = schedule, _f_taking(catch, numbers, schedule)
        for _ in range(_REMIXES if quotas else 0):
            joint = mixed(rate)
            rate = _f_taking(catch, numbers, joint)
        at_age = rate * joint.selectivity
        alive = numbers * np.exp(-schedule.natural_mortality)
        alive *= escape_fishing(at_age, 1.0, schedule.pope)
        numbers[1:] = alive[:-1]
        numbers[-1] += schedule.plus_group * alive[-1]

    def catch_at(f: Floats | float) -> Floats:
        rates = np.asarray(f)
        if rates.size not in (1, numbers.shape[1]) or rates.ndim > 1:
            raise InputError("catch_at takes one F, or one for each replicate.")
        if quotas:
            possible = _possible(rates, schedule)
            return _total(numbers, mixed(possible).yield_per_fish(possible))
        # Most rules ask for one F in all replicates, whose yield per fish is then shared.
        if not np.count_nonzero(rates != rates.flat[0]):
            return _total(numbers, schedule.yield_per_fish_at(_possible(rates.flat[0], schedule)))
        return _total(numbers, schedule.yield_per_fish(_possible(rates, schedule)))

    thinned = schedule.fished_fraction > 0
    per_fish = (
        schedule.ssb_per_fish(_possible(f, schedule)) if thinned else schedule.unfished_ssb_per_fish
    )
    return Estimate(
        ssb=_total(numbers, per_fish),
        biomass=_total(numbers, schedule.weight),
        f=f,
        reference=reference,
        catch_at=catch_at,
        converged=converged,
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
        biomass = fish_for(biomass, np.array([catch], dtype=float), r, k, shape, _MAX_F)[0][1]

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
    )


def _total(numbers: Floats, per_fish: Floats) -> Floats:
    return _sum_over_ages(numbers, np.ascontiguousarray(per_fish))


@kernel
def _sum_over_ages(numbers: ReadOnly[Floats2], per_fish: ReadOnly[Floats2]) -> Floats:
    """`per_fish` may have one place for all replicates."""
    total = np.zeros(numbers.shape[1])
    for age in range(len(numbers)):
        if per_fish.shape[1] == 1:
            shared = per_fish[age, 0]
            for i in range(len(total)):
                total[i] += numbers[age, i] * shared
        else:
            for i in range(len(total)):
                total[i] += numbers[age, i] * per_fish[age, i]
    return total


def _possible(f: Floats | float, schedule: Schedule) -> Floats | float:
    return np.minimum(f, 1.0) if schedule.pope else f


def _f_taking(catch: Floats, numbers: Floats, schedule: Schedule, step: float = 1e-7) -> Floats:
    """Newton's method from below, in a fixed number of steps so that replicates stay apart."""
    f = np.zeros_like(catch)
    for _ in range(_NEWTON_STEPS):
        taken, more = (numbers * schedule.yield_per_fish(np.array([f, f + step]))).sum(axis=1)
        slope = np.maximum((more - taken) / step, 1e-200)
        f = np.clip(f + (catch - taken) / slope, 0.0, 1.0 if schedule.pope else _MAX_F)
    return f
