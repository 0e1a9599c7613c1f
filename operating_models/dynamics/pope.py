"""Pope's approximation: the whole catch is taken at mid-year.

    u_f = C_f / sum_c L_fc N_c exp(-M_c / 2)        N'_c = N_c exp(-M_c) (1 - sum_f u_f s_fc)

with selectivity s, and L the weight landed per fish at u = 1. Each fleet's rate u has a limit.
Where the rates in a cell still sum to more than 1, the fleets share that cell in proportion.
"""

from mse_base.kernels.compiled import inline
from mse_base.kernels.packs import count_true, where
from operating_models.dynamics.cells import Cells, Fleets, exploitable, expose_at_midyear, total_f


@inline
def harvest(fish: Cells, fleets: Fleets, max_rate: float) -> None:
    expose_at_midyear(fish)
    for fleet in range(len(fleets.f)):
        biomass, aim = exploitable(fish, fleets, fleet), fleets.aim[fleet]
        fleets.catch[fleet] = min(aim, max_rate * biomass)
        fleets.f[fleet] = where(biomass > 0.0, min(aim / biomass, max_rate), 0.0)
    for cell in range(len(fish.numbers)):
        rate, midyear = total_f(fleets, cell), fish.exposed[cell]
        if count_true(rate > 1.0):
            missing = midyear * (1.0 - 1.0 / max(rate, 1.0))
            for fleet in range(len(fleets.f)):
                fleets.catch[fleet] -= fleets.f[fleet] * fleets.landed[fleet, cell] * missing
            rate = min(rate, 1.0)
        fish.fishing_mortality[cell] = rate
        fish.survivors[cell] = midyear * fish.half_survival[cell] * (1.0 - rate)
