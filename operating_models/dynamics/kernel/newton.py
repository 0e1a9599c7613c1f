"""How Baranov's equation is solved for the Fs of all fleets at once. The model is `baranov.py`.

The equations are F_f = min(aim_f / V_f, limit_f). The right side rises with every F, but less than
in proportion, so there is one solution, and it rises with every aim. It is also nearly linear in
F, so Newton's method needs about three steps.
"""

import math
from typing import NamedTuple

from mse_base.kernels.compiled import inline
from mse_base.kernels.pack_arrays import Packs
from mse_base.kernels.packs import Pack, count_true, filled, where
from operating_models.dynamics.kernel.baranov import expose
from operating_models.dynamics.kernel.cells import (
    NOTHING,
    Cells,
    Fleets,
    exploitable,
    expose_at_midyear,
)

_NEWTON_STEPS = 25
_MAX_STEPS = 20_000


class Solver(NamedTuple):
    slope: Packs  # By cell: the derivative of the exposed numbers with respect to Z.
    system: Packs  # A row for each fleet: the Jacobian, and then the right side.


@inline
def find_f(fish: Cells, fleets: Fleets, solver: Solver) -> int:
    """Fill `fleets.f`, and return how many replicates did not converge."""
    _first_guess(fish, fleets)
    moving, system = filled(1.0), solver.system[: len(fleets.f)]
    for step in range(_MAX_STEPS):
        # Should Newton's method wander, plain iteration of F = aim / V is slow but sure.
        newton = step < _NEWTON_STEPS
        _linearise(fish, fleets, solver, newton)
        _eliminate(system)
        # A replicate stops when it has converged, whatever its neighbours do.
        moving = _step(fleets, system, moving, newton)
        if not count_true(moving > 0.0):
            break
    return count_true(moving > 0.0)


@inline
def _first_guess(fish: Cells, fleets: Fleets) -> None:
    """From Pope's harvest rates. A fleet with a quota and nothing to catch aims at nothing."""
    expose_at_midyear(fish)
    total = 0.0
    for fleet in range(len(fleets.f)):
        biomass, aim = max(exploitable(fish, fleets, fleet), NOTHING), fleets.aim[fleet]
        aim = where(aim < math.inf, where(biomass > NOTHING, min(aim, 1e100 * biomass), 0.0), aim)
        fleets.aim[fleet], fleets.f[fleet] = aim, min(aim / biomass, fleets.limit[fleet])
        total += fleets.f[fleet]
    depletion = min(1.0 + total * (0.15 + 0.3 * total), 4.0)
    for fleet in range(len(fleets.f)):
        fleets.f[fleet] = min(depletion * fleets.f[fleet], fleets.limit[fleet])


@inline
def _linearise(fish: Cells, fleets: Fleets, solver: Solver, newton: bool) -> None:
    count, cells = len(fleets.f), len(fish.numbers)
    expose(fish, fleets, solver.slope)
    for fleet in range(count):
        inverse = 1.0 / max(exploitable(fish, fleets, fleet), 1e-300)
        needed, limit = fleets.aim[fleet] * inverse, fleets.limit[fleet]
        free = where(needed < limit, needed, 0.0)
        for other in range(count):
            change = 0.0
            for cell in range(cells if newton else 0):
                lost = fleets.landed[fleet, cell] * solver.slope[cell]
                change += lost * fleets.selectivity[other, cell]
            solver.system[fleet, other] = (fleet == other) + free * (change * inverse)
        solver.system[fleet, count] = min(needed, limit) - fleets.f[fleet]


@inline
def _eliminate(system: Packs) -> None:
    """Gauss-Jordan elimination, which leaves each fleet's step in the last column."""
    for pivot in range(len(system)):
        # Where no F takes the catch, the pivot is not positive, and the step goes to the limit.
        inverse = 1.0 / max(system[pivot, pivot], 1e-9)
        for column in range(pivot + 1, len(system) + 1):
            scaled = system[pivot, column] * inverse
            for row in range(len(system)):
                system[row, column] -= system[row, pivot] * scaled
            system[pivot, column] = scaled


@inline
def _step(fleets: Fleets, system: Packs, moving: Pack, newton: bool) -> Pack:
    """Move the F of those still `moving`, and return 1 for those that have yet to settle."""
    # The error left after a Newton step is about the square of the step.
    tolerance = 1e-7 if newton else 1e-13
    unsettled = 0.0
    for fleet in range(len(system)):
        old, limit = fleets.f[fleet], fleets.limit[fleet]
        new = max(old + system[fleet, len(system)], 0.125 * old)
        new = where(new > limit * (1 - 1e-14), limit, new)
        unsettled = where(max(new - old, old - new) <= tolerance * new, unsettled, moving)
        fleets.f[fleet] = where(moving > 0.0, new, old)
    return unsettled
