"""Baranov's catch equation.

    Z_c = M_c + sum_f F_f s_fc          N'_c = N_c exp(-Z_c)
    C_f = F_f V_f                       V_f = sum_c L_fc N_c (1 - exp(-Z_c)) / Z_c

for cell c and fleet f, with selectivity s, and L the weight landed per fish at F = 1. M and F are
over the whole season. Each fleet has the F that takes the catch it aims at, or its limit if that is
less: F_f = min(aim_f / V_f, limit_f). This file is the model, and `newton.py` finds those Fs.
"""

from mse_base.kernels.compiled import inline
from mse_base.kernels.exponential import surviving
from mse_base.kernels.packs import count_true, where
from operating_models.dynamics.cells import Cells, Fleets, exploitable, total_f


@inline
def die(fish: Cells, fleets: Fleets) -> None:
    """N' = N exp(-Z)"""
    for cell in range(len(fish.numbers)):
        f = fish.fishing_mortality[cell] = total_f(fleets, cell)
        fish.survivors[cell] = fish.numbers[cell] * surviving(fish.natural_mortality[cell] + f)


@inline
def land(fish: Cells, fleets: Fleets, exposed_wanted: bool) -> None:
    """C = F V. Below its limit a fleet's F is the one that makes this its aim."""
    limited = 0
    for fleet in range(len(fleets.f)):
        fleets.catch[fleet] = fleets.aim[fleet]
        limited += count_true(fleets.f[fleet] >= fleets.limit[fleet])
    if limited or exposed_wanted:
        _expose(fish)
    for fleet in range(len(fleets.f) if limited else 0):
        f, aim = fleets.f[fleet], fleets.aim[fleet]
        taken = min(f * exploitable(fish, fleets, fleet), aim)
        fleets.catch[fleet] = where(f >= fleets.limit[fleet], taken, aim)


@inline
def _expose(fish: Cells) -> None:
    """The mean numbers over the season, N (1 - exp(-Z)) / Z."""
    for cell in range(len(fish.numbers)):
        z = fish.natural_mortality[cell] + fish.fishing_mortality[cell]
        fish.exposed[cell] = (fish.numbers[cell] - fish.survivors[cell]) / z
