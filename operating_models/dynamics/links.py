"""The map from cells to cells that ages and moves fish in each season (`kernel/ageing.py`)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mse_base.arrays import Bools, Floats, Ints
from operating_models.dynamics.kernel.ageing import CellMap
from operating_models.stock import LifeCycle


def carried(survivors: Floats, onward: CellMap) -> Floats:
    """`age_and_move` in NumPy, for `survivors` `(..., cell, replicate)`."""
    flows, reached = onward.share * survivors[..., onward.source, :], np.diff(onward.first_link) > 0
    arrivals = np.zeros((*flows.shape[:-2], len(reached), flows.shape[-1]))
    arrivals[..., reached, :] = np.add.reduceat(flows, onward.first_link[:-1][reached], axis=-2)
    return arrivals


@dataclass(frozen=True, eq=False)
class Links:
    """A season's `usual` map, and what it takes to make more or fewer fish move.

    For each link: the area of its `origin`, whether it `stays` there, the share of its source that
    is `joining` its group, and the share of those that is `leaving` the area.
    """

    usual: CellMap
    origin: Ints
    stays: Bools
    joining: Floats
    leaving: Floats

    @classmethod
    def of(cls, cycle: LifeCycle, season: int) -> Self:
        _, areas, groups, ages = cycle.shape
        same = np.broadcast_to(np.eye(areas * groups), (ages, areas * groups, areas * groups))
        shares = same if cycle.transitions is None else cycle.transitions[season]
        shares = shares.reshape(ages, areas, groups, areas, groups)
        stays = np.eye(areas, dtype=bool)[:, None, :, None]
        joining = shares.sum(axis=1, keepdims=True)
        leaving = (shares * ~stays).sum(axis=1, keepdims=True) / np.maximum(joining, 1e-300)
        linked = (shares > 0) | (stays & (joining > 0))
        last = season == cycle.seasons - 1
        if last and not cycle.plus_group:
            linked[-1] = False
        age, area, group, origin, old_group = links = np.nonzero(linked)
        reached = np.minimum(age + 1, ages - 1) if last else age  # The plus group keeps its own.
        target = (area * groups + group) * ages + reached
        source = (origin * groups + old_group) * ages + age
        order = np.lexsort((source, target))
        first_link = np.searchsorted(target[order], np.arange(cycle.cells + 1)).astype(np.int64)

        def each(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, shares.shape)[links][order, None]

        usual = CellMap(first_link, source[order].astype(np.int64), each(shares))
        return cls(usual, origin[order], each(stays), each(joining), each(leaving))

    def scaled(self, multipliers: Floats | None) -> CellMap:
        """With the shares that leave each area times `multipliers` `(area, replicate)`, up to 1."""
        if multipliers is None:
            return self.usual
        gain = np.minimum(multipliers[self.origin], 1.0 / np.maximum(self.leaving, 1e-300))
        staying = self.joining * np.maximum(1.0 - gain * self.leaving, 0.0)
        return self.usual._replace(share=np.where(self.stays, staying, gain * self.usual.share))
