"""Advice beyond one TAC, as the fleets meet it."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from mse_base.arrays import Bools, Floats
from mse_base.errors import InputWarning
from mse_base.kernels.draws import Draws
from operating_models.dynamics.gear import Gear
from operating_models.stock import AgeStock, AnyStock

# The columns that sum up the controls. In a year with none but one TAC they are NaN.
RESTRAINT = LIMITED, CLOSED = "fishery_limited", "fishery_closed"
# Each kind of control, and what its columns start with. The name of a fleet or an area follows.
KINDS = {
    "tac_by_fleet": "tac_",
    "cap": "cap_",
    "effort": "effort_",
    "f": "advised_f",
    "min_length": "min_length_",
    "closed": "closed_",
}
CONTROL_STARTS = tuple(KINDS.values())


@dataclass(frozen=True, eq=False, kw_only=True)
class Controls:
    """One procedure's, for a block. NaN is where nothing was advised, and None is that throughout.

    `f` is `(replicate,)` and `closed` `(area, replicate)`. The others are `(fleet, replicate)`.
    """

    tac: Floats | None = None
    cap: Floats | None = None
    effort: Floats | None = None
    f: Floats | None = None
    min_length: Floats | None = None
    closed: Floats | None = None

    @classmethod
    def of(cls, advised: Mapping[tuple[str, str], Floats], stock: AnyStock, every: Bools) -> Self:
        """From values by kind and by fleet or area. An effort without a fleet is for `every`."""
        tables: dict[str, Floats] = {}
        for (kind, name), values in sorted(advised.items()):
            if kind == "f":
                tables[kind] = values
                continue
            names = list(stock.structure.areas) if kind == "closed" else stock.fleet_names
            table = tables.setdefault(kind, np.full((len(names), len(values)), np.nan))
            rows = names.index(name) if name else every if kind == "effort" else slice(None)
            table[rows] = np.where(np.isnan(values), table[rows], values)
        return cls(**tables)

    def columns(self, stock: AnyStock) -> dict[str, Floats]:
        """NaN is where there was no limit."""
        return {
            name: np.where(values < np.inf, values, np.nan)
            for kind, table in vars(self).items()
            if table is not None
            for name, values in zip(column_names(kind, stock), np.atleast_2d(table), strict=True)
        }

    def restraint(self, tac: Floats, stock: AnyStock, bound: Bools) -> dict[str, Floats]:
        """Where any control is in force, and where they stop all the `bound` fleets."""
        limited, stopped = tac < np.inf, np.zeros((len(bound), len(tac)), bool)
        for table in (self.tac, self.cap, self.effort, self.f):
            if table is not None:
                limited |= np.atleast_2d(table < np.inf).any(axis=0)
                stopped |= table == 0
        for table in (self.min_length, self.closed):
            if table is not None:
                limited |= (table > 0).any(axis=0)
        stopped |= (tac == 0) & (self.tac is None or ~(self.tac < np.inf).any(axis=0))
        if self.closed is not None:
            areas = stock.structure.areas
            for place, fleet in enumerate(stock.fleets):
                fished = np.isin(areas, getattr(fleet, "areas", None) or areas)
                stopped[place] |= (self.closed[fished] > 0).all(axis=0)
        return {LIMITED: limited.astype(float), CLOSED: np.array(stopped[bound].all(axis=0), float)}

    def gear(self, stock: AnyStock, release_mortality: Floats, draws: Draws) -> Gear | None:
        """`release_mortality` `(fleet,)` is NaN where the scenario does not say."""
        limited = self.min_length is not None and (self.min_length > 0).any()
        shut = self.closed is not None and (self.closed > 0).any()
        if not isinstance(stock, AgeStock) or not (limited or shut):
            return None
        legal: Floats | float = 1.0
        is_open: Floats | float = 1.0
        if limited and self.min_length is not None:
            legal = _long_enough(stock, np.nan_to_num(self.min_length), draws)
            if np.isnan(release_mortality[(self.min_length > 0).any(axis=1)]).any():
                message = (
                    "A size limit is advised, and all fish that are released are taken to survive. "
                    "Give implementation.release_mortality, even if it is 0."
                )
                warnings.warn(message, InputWarning, stacklevel=1)
        if shut and self.closed is not None:
            by_area = np.where(self.closed > 0, 0.0, 1.0)
            is_open = by_area.repeat(stock.cycle.cells // len(by_area), axis=0)
        return Gear(legal, is_open, np.nan_to_num(release_mortality)[:, None, None])


def column_names(kind: str, stock: AnyStock) -> list[str]:
    """The columns in which a kind of control is stored."""
    if kind == "f":
        return [KINDS[kind]]
    names = stock.structure.areas if kind == "closed" else stock.fleet_names
    return [KINDS["tac_by_fleet" if kind == "tac" else kind] + name for name in names]


def kinds_among(columns: Collection[str], stock: AnyStock) -> set[str]:
    return {kind for kind in KINDS if any(name in columns for name in column_names(kind, stock))}


def within_caps(quotas: Floats, caps: Floats, sharing: Bools) -> Floats:
    """What the `sharing` fleets have above their caps goes to the rest of them, in proportion."""
    capped = np.zeros(quotas.shape, bool)
    while (over := quotas > caps).any():
        capped |= over
        spare = sum(np.where(over & sharing, quotas - np.where(over, caps, 0.0), 0.0))
        takers = np.where(sharing & ~capped, quotas, 0.0)
        quotas = np.where(over, caps, quotas + takers * (spare / np.maximum(sum(takers), 1e-300)))
    return quotas


def _long_enough(stock: AgeStock, limits: Floats, draws: Draws) -> Floats:
    """`(fleet, cell, replicate)`, with lengths normal about each cell's mean."""
    from scipy.special import ndtr

    def lengths(member: AgeStock) -> Floats:
        assert member.growth
        mean = member.cycle.by_cell(member.growth.length)
        return np.array([mean, member.growth.cv * mean])

    mean, spread = stock.across(lengths)[..., draws.distinct_members(len(stock.members) or 1)]
    scores = (mean - limits[:, None]) / np.maximum(spread, 1e-100)
    return np.where(limits[:, None] > 0, ndtr(scores), 1.0)
