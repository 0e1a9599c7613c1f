"""A stock without ages."""

from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Floats
from operating_models.stock.common import Stock


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class BiomassStock(Stock):
    """Biomass under Pella-Tomlinson production; `shape` is 2 for the logistic and 1 for Fox.

    `biomass` is at the start of each year, and is also this stock's SSB.
    """

    biomass: Floats
    msy: float
    k: float
    shape: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_array("biomass", self.biomass, self.years.shape)
        self._check(self.structure.simple, "a biomass model has no groups, areas or seasons")
        self._check(min(self.msy, self.k, self.shape) > 0, "msy, k and shape must be above 0")

    @property
    def ssb(self) -> Floats:
        return self.biomass

    @property
    def f(self) -> Floats:
        return np.sum([fleet.f for fleet in self.fleets], axis=0)
