"""Pope's approximation: the whole catch is taken half-way through the season.

    u_f = C_f / sum_c L_fc N_c exp(-M_c / 2)        survivors_c = N_c exp(-M_c) (1 - sum_f u_f s_fc)

with selectivity s, and L the weight landed per fish at u = 1. Each fleet's rate u has a limit.
Where the rates in a cell still sum to more than 1, the fleets share that cell in proportion.
"""

import math

from mse_base.kernels.compiled import inline
from mse_base.kernels.packs import count_true, where
from operating_models.dynamics.kernel.cells import (
    Cells,
    Fleets,
    exploitable,
    expose_at_midyear,
    total_f,
)


@inline
def harvest(fish: Cells, fleets: Fleets) -> None:
    expose_at_midyear(fish)
    for fleet in range(len(fleets.f)):
        biomass = exploitable(fish, fleets, fleet)
        aim, limit = fleets.aim[fleet], fleets.limit[fleet]
        fleets.catch[fleet] = min(aim, limit * biomass)
        fleets.f[fleet] = where(biomass > 0.0, min(aim / biomass, limit), 0.0)
        fleets.f[fleet] = where(aim < math.inf, fleets.f[fleet], limit)
    for cell in range(len(fish.numbers)):
        rate, midyear = total_f(fleets, cell), fish.exposed[cell]
        if count_true(rate > 1.0):
            missing = midyear * (1.0 - 1.0 / max(rate, 1.0))
            for fleet in range(len(fleets.f)):
                fleets.catch[fleet] -= fleets.f[fleet] * fleets.landed[fleet, cell] * missing
            fish.exposed[cell], rate = midyear - missing, min(rate, 1.0)
        fish.fishing_mortality[cell] = rate
        fish.survivors[cell] = midyear * fish.half_survival[cell] * (1.0 - rate)
