"""Baranov's catch equation.

    Z_c = M_c + sum_f F_f s_fc          N'_c = N_c exp(-Z_c)
    C_f = F_f V_f                       V_f = sum_c L_fc N_c (1 - exp(-Z_c)) / Z_c

with selectivity s, and L the weight landed per fish at F = 1. Each fleet has the F that takes the
catch it aims at, or its limit if that is less: F_f = min(aim_f / V_f, limit_f). This file is the
model, and `newton.py` finds those Fs.
"""

from mse_base.kernels.compiled import inline
from mse_base.kernels.exponential import surviving
from mse_base.kernels.packs import count_true, where
from operating_models.dynamics.cells import NOTHING, Cells, Fleets, exploitable, total_f


@inline
def set_limits(fleets: Fleets, max_f: float) -> None:
    """A fleet's F at its most selected age is at most `max_f`."""
    for fleet in range(len(fleets.f)):
        most = NOTHING
        for selected in fleets.selectivity[fleet]:
            most = max(most, selected)
        fleets.limit[fleet] = max_f / most


@inline
def die(fish: Cells, fleets: Fleets, max_f: float) -> None:
    """N' = N exp(-Z)"""
    for cell in range(len(fish.numbers)):
        f = total_f(fleets, cell)
        # Rounding must not hide that a fleet is at its limit.
        f = where(f > max_f * (1 - 1e-12), max(f, max_f), f)
        fish.fishing_mortality[cell] = f
        fish.survivors[cell] = fish.numbers[cell] * surviving(fish.natural_mortality[cell] + f)


@inline
def land(fish: Cells, fleets: Fleets) -> None:
    """C = F V. Below its limit a fleet's F is the one that makes this its aim."""
    for fleet in range(len(fleets.f)):
        f, aim = fleets.f[fleet], fleets.aim[fleet]
        fleets.catch[fleet] = aim
        if count_true(f >= fleets.limit[fleet]):
            _expose(fish)
            taken = min(f * exploitable(fish, fleets, fleet), aim)
            fleets.catch[fleet] = where(f >= fleets.limit[fleet], taken, aim)


@inline
def _expose(fish: Cells) -> None:
    """The mean numbers over the year, N (1 - exp(-Z)) / Z."""
    for cell in range(len(fish.numbers)):
        z = fish.natural_mortality[cell] + fish.fishing_mortality[cell]
        fish.exposed[cell] = (fish.numbers[cell] - fish.survivors[cell]) / z
