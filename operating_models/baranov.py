"""Baranov's catch equation, solved for all fleets at once.

    C_f = F_f V_f,    V_f = sum_a L_fa N_a (1 - exp(-Z_a)) / Z_a,    Z_a = M_a + sum_f F_f s_fa

with selectivity s and L the weight landed per fish at F = 1. Each fleet has the F that takes its
catch, or its limit if that is less: F_f = min(aim_f / V_f, limit_f). The right side rises with
every F, but less than in proportion, so there is one solution, and it rises with every aim.
"""

from operating_models.arrays import Floats
from operating_models.compiled import inline
from operating_models.exponential import surviving
from operating_models.fishing import (
    CATCH,
    HALF_YEAR,
    LIMIT,
    MEAN,
    NUMBERS,
    SLOPE,
    SURVIVORS,
    TOTAL_F,
    F,
    M,
)
from operating_models.pack_arrays import over_ages, over_fleets
from operating_models.packs import Pack, count_true, filled, get, greater, lesser, put, where

_NEWTON_STEPS = 25
_MAX_STEPS = 20_000
_NOTHING = 1e-200


@inline
def fish(
    by_age: Floats, by_fleet: Floats, s: Floats, landed: Floats, max_f: float, system: Floats
) -> int:
    """Returns how many replicates did not converge."""
    _first_guess(by_age, by_fleet, landed)
    moving = filled(1.0)
    for step in range(_MAX_STEPS):
        # Should Newton's method wander, plain iteration of F = aim / V is slow but sure.
        newton = step < _NEWTON_STEPS
        _linearise(by_age, by_fleet, s, landed, newton, system)
        _eliminate(system)
        # A replicate stops when it has converged, whatever its neighbours do.
        moving = _step(by_fleet, system, moving, newton)
        if not count_true(moving > 0.0):
            break
    for age in range(s.shape[1]):
        f = over_fleets(by_fleet, F, s, age)
        # Rounding must not hide that a fleet is at its limit.
        f = where(f > max_f * (1 - 1e-12), greater(f, max_f), f)
        put(f, by_age, TOTAL_F, age)
        put(get(by_age, NUMBERS, age) * surviving(get(by_age, M, age) + f), by_age, SURVIVORS, age)
    for fleet in range(len(s)):
        f, aim = get(by_fleet, F, fleet), get(by_fleet, CATCH, fleet)
        limited = get(by_fleet, LIMIT, fleet) <= f
        if count_true(limited):
            taken = lesser(f * _exploitable(by_age, landed, fleet), aim)
            put(where(limited, taken, aim), by_fleet, CATCH, fleet)
    return count_true(moving > 0.0)


@inline
def set_limits(by_fleet: Floats, s: Floats, max_f: float) -> None:
    """A fleet's F at its most selected age is at most `max_f`."""
    for fleet in range(len(s)):
        most = filled(_NOTHING)
        for age in range(s.shape[1]):
            most = greater(most, get(s, fleet, age))
        put(max_f / most, by_fleet, LIMIT, fleet)


@inline
def _exploitable(by_age: Floats, landed: Floats, fleet: int) -> Pack:
    total = filled(0.0)
    for age in range(landed.shape[1]):
        z = get(by_age, M, age) + get(by_age, TOTAL_F, age)
        died = get(by_age, NUMBERS, age) - get(by_age, SURVIVORS, age)
        total += get(landed, fleet, age) * (died / z)
    return total


@inline
def _first_guess(by_age: Floats, by_fleet: Floats, landed: Floats) -> None:
    """From Pope's harvest rates. A fleet with nothing to catch aims at nothing."""
    for age in range(landed.shape[1]):
        put(get(by_age, NUMBERS, age) * get(by_age, HALF_YEAR, age), by_age, MEAN, age)
    total = filled(0.0)
    for fleet in range(len(landed)):
        biomass = greater(over_ages(landed, fleet, by_age, MEAN), _NOTHING)
        aim = where(biomass > _NOTHING, lesser(get(by_fleet, CATCH, fleet), 1e100 * biomass), 0.0)
        put(aim, by_fleet, CATCH, fleet)
        put(aim / biomass, by_fleet, F, fleet)
        total += aim / biomass
    depletion = lesser(1.0 + total * (0.15 + 0.3 * total), 4.0)
    for fleet in range(len(landed)):
        guess = lesser(depletion * get(by_fleet, F, fleet), get(by_fleet, LIMIT, fleet))
        put(guess, by_fleet, F, fleet)


@inline
def _linearise(
    by_age: Floats, by_fleet: Floats, s: Floats, landed: Floats, newton: bool, system: Floats
) -> None:
    """Newton's equations for F - min(aim / V, limit) = 0, which is nearly linear in F."""
    fleets, ages, _ = s.shape
    for age in range(ages):
        z = get(by_age, M, age) + over_fleets(by_fleet, F, s, age)
        alive, inverse, numbers = surviving(z), 1.0 / z, get(by_age, NUMBERS, age)
        exposed = (1.0 - alive) * inverse
        put(numbers * exposed, by_age, MEAN, age)
        put(numbers * (alive - exposed) * inverse, by_age, SLOPE, age)
    for fleet in range(fleets):
        inverse = 1.0 / greater(over_ages(landed, fleet, by_age, MEAN), 1e-300)
        needed, limit = get(by_fleet, CATCH, fleet) * inverse, get(by_fleet, LIMIT, fleet)
        free = where(limit > needed, needed, 0.0)
        for other in range(fleets):
            change = filled(0.0)
            for age in range(ages if newton else 0):
                change += get(landed, fleet, age) * get(by_age, SLOPE, age) * get(s, other, age)
            put((fleet == other) + free * (change * inverse), system, fleet, other)
        put(lesser(needed, limit) - get(by_fleet, F, fleet), system, fleet, fleets)


@inline
def _eliminate(system: Floats) -> None:
    """Gauss-Jordan elimination, which leaves each fleet's step in the last column."""
    fleets = len(system)
    for pivot in range(fleets):
        # Where no F takes the catch, the pivot is not positive, and the step goes to the limit.
        inverse = 1.0 / greater(get(system, pivot, pivot), 1e-9)
        for column in range(pivot + 1, fleets + 1):
            scaled = get(system, pivot, column) * inverse
            for row in range(fleets):
                reduced = get(system, row, column) - get(system, row, pivot) * scaled
                put(scaled if row == pivot else reduced, system, row, column)


@inline
def _step(by_fleet: Floats, system: Floats, moving: Pack, newton: bool) -> Pack:
    """Move the F of those still `moving`, and return 1 for those that have yet to settle."""
    # The error left after a Newton step is about the square of the step.
    tolerance = 1e-7 if newton else 1e-13
    unsettled = filled(0.0)
    for fleet in range(len(system)):
        old, limit = get(by_fleet, F, fleet), get(by_fleet, LIMIT, fleet)
        new = greater(old + get(system, fleet, len(system)), 0.125 * old)
        new = where(new > limit * (1 - 1e-14), limit, new)
        unsettled = where(greater(new - old, old - new) <= tolerance * new, unsettled, moving)
        put(where(moving > 0.0, new, old), by_fleet, F, fleet)
    return unsettled
