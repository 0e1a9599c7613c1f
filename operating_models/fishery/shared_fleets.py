"""Fleets of one name are one fleet, with one effort and a catchability on each stock."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mse_base.arrays import Bools, Floats
from operating_models.dynamics.population import Order, Outcome, Population
from operating_models.fishery.common_effort import NONE, common_effort, deciding
from operating_models.fishery.controls import Controls
from operating_models.fishery.fishing import Fishery, Signals
from operating_models.fishery.implementation import Implementation

_SAME = 1e-8


@dataclass(frozen=True, eq=False)
class Advised:
    """One stock, with this year's `tac` `(procedure, replicate)` and some procedures' controls."""

    implementation: Implementation
    fishery: Fishery
    population: Population
    tac: Floats
    controls: Mapping[int, Controls]
    signals: Signals


@dataclass(frozen=True, eq=False)
class Fished:
    """Its year. `outcome.catch` is what was landed, and `columns` are those of `shared_columns`."""

    outcome: Outcome
    intended: Floats
    columns: dict[str, Floats] = field(default_factory=dict)


def shared_columns(fleets: Sequence[str]) -> list[str]:
    """What a stock stores, of which these are the shared fleets."""
    own = [f"{what}_{fleet}" for what in ("true_effort", "stopped") for fleet in fleets]
    return ["choking", "over_quota", *own] if fleets else []


class SharedFleets:
    """An effort of 1 is a fleet's mean F on each stock in the reference period."""

    def __init__(self, names: Sequence[str], stop_last: Collection[str]) -> None:
        self._names = list(names)
        self._last = np.array([name in stop_last for name in names], bool)[:, None]

    def fish(self, stocks: Sequence[Advised], year: int) -> list[Fished]:
        """Take every stock to the end of the year."""
        orders = [
            each.fishery.order(each.tac, each.controls, year, each.signals) for each in stocks
        ]
        if not self._names:
            return list(map(_fish_alone, stocks, orders))
        sides = [_Side(*pair, self._names, year) for pair in zip(stocks, orders, strict=True)]
        aim, limit, greatest, quota, advised, caught = (
            np.array([getattr(side, name) for side in sides])
            for name in ("aim", "limit", "greatest", "quota", "advised", "caught")
        )
        # Only where no advice names a fleet do its catch scenarios, or else its fixed F, stop it.
        named = quota | advised
        counts = caught & (aim < np.inf) & (named | ~named.any(axis=0))
        free = ~(named | counts).any(axis=0)
        allowed = np.where(advised | free, limit, np.inf).min(axis=0)
        allowed = np.where(caught.any(axis=0), allowed, 0.0)
        allowed, greatest = (np.log(np.maximum(e, np.exp(NONE))) for e in (allowed, greatest))
        most = np.minimum(allowed, greatest.min(axis=0))

        def catch_at(logs: Floats) -> Floats:
            return np.array([side.trial(np.exp(logs)) for side in sides])

        logs, needs = common_effort(catch_at, np.where(counts, aim, 1.0), counts, self._last, most)
        effort = np.where(logs > NONE / 2, np.exp(logs), 0.0)
        stopped = counts & quota & (np.abs(needs - logs) < _SAME)
        # What max_f denied, in proportion. It is nothing of a stock that the fleet only met.
        denied = np.minimum(deciding(needs, counts, self._last), allowed) - logs
        denied = np.where((denied > _SAME) & (counts | advised | free), denied, 0.0)
        return [
            side.fish(effort, self._last, *own)
            for side, *own in zip(sides, counts, stopped, denied, strict=True)
        ]


def _fish_alone(stock: Advised, order: Order) -> Fished:
    outcome = stock.population.advance(order)
    return Fished(outcome, stock.fishery.settle(order, outcome.catch))


class _Side:
    """One stock's side of the shared fleets. Its tables are `(procedure, shared fleet, replicate)`.

    A fleet has an `aim` from a `quota` or its catch scenario, and a `limit` of effort that is
    `advised` or is its fixed F. `greatest` is the effort that max_f allows. None of them counts
    where the stock cannot be `caught`.
    """

    def __init__(self, stock: Advised, order: Order, shared: Sequence[str], year: int) -> None:
        names, bycatch = stock.implementation.stock.fleet_names, stock.implementation.bycatch
        self._stock, self._order, self._shared = stock, order, shared
        self._rows = [row for row, name in enumerate(shared) if name in names]
        self._own = [names.index(shared[row]) for row in self._rows]
        self._per_effort = per_effort = self._catchability(year)
        unlimited = np.full_like(per_effort, np.inf)
        self._limit = unlimited if order.limit is None else order.limit
        caught = per_effort.sum(axis=1) > 0
        total = np.where(per_effort > 0, self._limit, 0.0).sum(axis=1)
        limit = np.divide(total, per_effort.sum(axis=1), out=unlimited[:, 0].copy(), where=caught)
        greatest = np.divide(
            stock.population.greatest_f, per_effort, out=unlimited.copy(), where=per_effort > 0
        )
        advised = (limit < np.inf) & ~bycatch[:, None]
        for lane, controls in stock.controls.items():
            if controls.effort is not None:
                advised[lane] |= caught[lane] & (controls.effort < np.inf)
        lands = caught & ~bycatch[:, None]
        quota = lands & stock.fishery.under_quota(stock.tac, stock.controls)
        self.aim = self._of_shared(np.where(lands, order.aim, np.inf), np.inf)
        self.limit, self.greatest = (self._of_shared(e, np.inf) for e in (limit, greatest.min(1)))
        self.quota, self.advised, self.caught = (
            self._of_shared(each, False) for each in (quota, advised, caught)
        )
        # Under a ceiling, a fleet may stop at its catch scenario with quota to spare.
        sated = order.aim >= stock.fishery.demand[year - stock.implementation.stock.last_year - 1]
        self._sated = self._of_shared(sated, False) & (
            stock.implementation.settings.tac == "ceiling"
        )

    def trial(self, effort: Floats) -> Floats:
        """The landings that these efforts would bring. The population stays as it is."""
        if not self._rows:
            return np.zeros_like(effort)
        population = copy.copy(self._stock.population)
        population.state = population.state.copy()  # type: ignore[misc]
        return self._of_shared(population.advance(self._at(effort)).catch, 0.0)

    def fish(
        self, effort: Floats, last: Bools, counts: Bools, stopped: Bools, denied: Floats
    ) -> Fished:
        """What a fleet catches above its quota is discarded dead."""
        if not self._rows:
            return _fish_alone(self._stock, self._order)
        outcome, rows, own = self._stock.population.advance(self._at(effort)), self._rows, self._own
        caught, limited = self._of_shared(outcome.catch, 0.0), self.quota & ~self._sated
        landed = np.where(counts & self.quota, np.minimum(caught, self.aim), caught)
        catch = outcome.catch.copy()
        catch[:, own] = landed[:, rows]
        intended = self._stock.fishery.settle(self._order, catch).copy()
        wanted = np.minimum(
            landed * np.exp(np.minimum(denied, 500)), np.where(counts, self.aim, np.inf)
        )
        wanted = np.where(counts & (landed == 0) & (denied > 0), self.aim, wanted)
        intended[:, own] = np.maximum(wanted, landed)[:, rows]
        excess = np.where(last & (caught > landed * (1 + _SAME)), caught - landed, 0.0)
        stopped = stopped & limited
        values: list[Any] = [
            (stopped & ~last).any(axis=1),
            sum(excess.swapaxes(0, 1)),
            *(table[:, row] for table in (effort, stopped) for row in rows),
        ]
        names = shared_columns([self._shared[row] for row in rows])
        return Fished(
            replace(outcome, catch=catch), intended, dict(zip(names, values, strict=True))
        )

    def _at(self, effort: Floats) -> Order:
        aim, limit = self._order.aim.copy(), self._limit.copy()
        aim[:, self._own] = np.inf
        limit[:, :, self._own] = self._per_effort[:, :, self._own] * effort[:, None, self._rows]
        return replace(self._order, aim=aim, limit=limit)

    def _catchability(self, year: int) -> Floats:
        """`(procedure, season, fleet, replicate)`. Displaced effort crowds into the open areas."""
        stock, shape = self._stock, self._order.aim.shape
        per_effort = stock.fishery.catchability(year) * np.ones((shape[0], 1, *shape[1:]))
        for lane, controls in stock.controls.items():
            if controls.closed is not None and (shut := controls.closed > 0).any():
                is_open = stock.population.share_open(lane, shut)
                displaced = stock.implementation.settings.closures == "displaced"
                per_effort[lane] *= (is_open > 0) / (np.maximum(is_open, 1e-6) if displaced else 1)
        return per_effort

    def _of_shared(self, by_fleet: np.ndarray, absent: float) -> np.ndarray:
        table = np.full((len(by_fleet), len(self._shared), by_fleet.shape[-1]), absent)
        table[:, self._rows] = by_fleet[:, self._own]
        return table
