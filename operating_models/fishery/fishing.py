"""From advice to what each fleet sets out to do: a catch to aim at, and a greatest effort."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mse_base.arrays import Bools, Bools1, Floats, Floats2
from mse_base.kernels.compiled import kernel
from mse_base.kernels.draws import Draws
from mse_base.lognormal import sigma_of
from operating_models.dynamics.gear import Gear
from operating_models.dynamics.population import Order, Population
from operating_models.fishery.catch import CatchScenario
from operating_models.fishery.controls import Controls, within_caps
from operating_models.fishery.implementation import Implementation
from operating_models.future.changes import Deviations

# Each fleet's F in each season that makes up an F, for a procedure, its gear and a catch scenario.
ReachF = Callable[[Floats, int, Gear | None, Floats], Floats]
Signals = Sequence[NDArray[np.int8]]


@dataclass(frozen=True, eq=False)
class _Plan:
    """One procedure's part of an order. `quota` is what the fleets may report, or infinite."""

    aim: Floats
    limit: Floats
    gear: Gear | None
    quota: Floats


class Fishery:
    """The fleets of a block. `demand` `(year, fleet, replicate)` is the catch scenario."""

    def __init__(
        self,
        implementation: Implementation,
        catch: CatchScenario,
        draws: Draws,
        years: range,
        population: Population,
        reach_f: ReachF,
    ) -> None:
        self._implementation, self._settings = implementation, implementation.settings
        self._draws, self._years, self._trend = draws, years, catch.trend
        self._population, self._reach_f = population, reach_f
        self.demand = implementation.with_interim(catch.draw(draws, years))
        error = Deviations.stationary(sigma_of(self._settings.cv))
        # A TAC limits the landings that are reported.
        self._per_tac = error.with_mean_one(draws, "implementation", years)
        self._per_tac *= self._settings.bias / self._settings.reporting
        self._shares = implementation.shares_among(self.demand, implementation.bound)
        self._quotas = self._shares * self._per_tac[:, None]
        self._usual = implementation.usual_f[..., draws.distinct_members(implementation.members)]
        self._flexible = bool(self._settings.banking or self._settings.borrowing)
        self._balances: dict[int, Floats] = {}
        self._plans: dict[int, _Plan] = {}
        self._signals: Signals = ()

    def order(
        self, tac: Floats, controls: Mapping[int, Controls], year: int, signals: Signals
    ) -> Order:
        """From each procedure's `tac` `(procedure, replicate)`, and the `controls` of some.

        `signals` are 1 where a procedure signals.
        """
        self._signals = signals
        row, implementation = year - self._years.start, self._implementation
        ceiling = self._settings.tac == "ceiling"
        aim = _shared_out(tac, self.demand[row], self._quotas[row], implementation.bound, ceiling)
        planned = range(len(tac)) if self._flexible or implementation.bycatch.any() else controls
        self._plans = {
            lane: self._plan(lane, tac[lane], controls.get(lane, Controls()), row)
            for lane in planned
        }
        if not self._plans:
            return Order(aim)
        limit = np.full((len(tac), len(self._usual), *aim.shape[1:]), np.inf)
        for lane, plan in self._plans.items():
            aim[lane], limit[lane] = plan.aim, plan.limit
        gear = {lane: plan.gear for lane, plan in self._plans.items() if plan.gear}
        return Order(aim, limit, gear)

    def settle(self, order: Order, catch: Floats) -> Floats:
        """Carry quota over to next year, and return the catch that was intended.

        A fleet that stopped at its advised effort intended no more, so only `max_f` leaves a
        shortfall. Under effort alone, that is in proportion to the effort that it denied.
        """
        as_needed = self._flexible and self._settings.carry_over == "as_needed"
        for lane, plan in self._plans.items() if as_needed else ():
            self._carry_over(lane, plan.quota, catch[lane] * self._settings.reporting)
        if order.limit is None:
            return order.aim
        denied = (order.limit / self._population.greatest_f).max(axis=1)
        wanted = np.where(denied < np.inf, catch * np.clip(denied, 1.0, 1e100), np.inf)
        return np.minimum(order.aim, wanted)

    def per_effort(self, year: int) -> Floats:
        """`(season, fleet, replicate)`: the F over each season from an advised effort of 1."""
        return self.catchability(year) * self._effort_errors[year - self._years.start]

    def catchability(self, year: int) -> Floats:
        """The same from a true effort of 1."""
        return self._usual * self._creep(year - self._years.start)

    def under_quota(self, tac: Floats, controls: Mapping[int, Controls]) -> Bools:
        """`(procedure, fleet, replicate)`: where the last order's aim came from a TAC or a cap."""
        limited = self._implementation.bound[:, None] & (tac[:, None] < np.inf)
        for lane, plan in self._plans.items():
            cap = controls.get(lane, Controls()).cap
            limited[lane] = np.fmin(plan.quota, np.inf if cap is None else cap) < np.inf
        return limited

    def _plan(self, lane: int, tac: Floats, controls: Controls, row: int) -> _Plan:
        implementation, demand = self._implementation, self.demand[row]
        gear = controls.gear(implementation.stock, implementation.release_mortality, self._draws)
        is_open = np.ones_like(demand)
        if gear and controls.closed is not None:
            is_open = self._population.share_open(lane, controls.closed > 0)
        quota = self._quota(tac, controls, is_open, row)
        limit = self._limit(lane, controls, gear, is_open, row)
        # A fleet under effort alone takes what that gives, and one under nothing its scenario.
        free = np.where((limit < np.inf).any(axis=0), np.inf, demand)
        aim = np.where(quota < np.inf, self._allowed(lane, quota, row) * self._per_tac[row], free)
        if self._settings.tac == "ceiling":
            aim = np.where(implementation.bycatch[:, None], aim, np.minimum(aim, demand))
        if controls.cap is not None:
            aim = np.where(quota < np.inf, aim, np.fmin(aim, controls.cap * self._per_tac[row]))
        if self._settings.closures == "lost":
            aim = np.where(aim < np.inf, np.minimum(aim, 1e300) * is_open, aim)
        return _Plan(np.where(is_open > 0, aim, 0.0), limit, gear, quota)

    def _quota(self, tac: Floats, controls: Controls, is_open: Floats, row: int) -> Floats:
        implementation = self._implementation
        sharing: Bools = (implementation.bound & ~implementation.bycatch)[:, None] & (tac < np.inf)
        own = np.full_like(is_open, np.nan) if controls.tac is None else controls.tac
        sharing &= ~(own < np.inf).any(axis=0)
        quota = np.where(sharing, np.minimum(tac, 1e300) * self._shares[row], np.fmin(own, np.inf))
        caps = np.fmin(np.nan if controls.cap is None else controls.cap, np.inf)
        if self._settings.closures == "displaced":
            caps = np.where(is_open > 0, caps, 0.0)
        return within_caps(quota, np.where(quota < np.inf, caps, np.inf), sharing)

    def _limit(
        self, lane: int, controls: Controls, gear: Gear | None, is_open: Floats, row: int
    ) -> Floats:
        """`(season, fleet, replicate)`. A fleet that lands nothing keeps its F, unless advised."""
        implementation = self._implementation
        limit = np.full((len(self._usual), *self.demand[row].shape), np.inf)
        if (bycatch := implementation.bycatch).any():
            steady = self._usual * self._creep(row) * self._trend[row, :, None]
            limit[:, bycatch] = steady[:, bycatch]
        if controls.effort is not None:
            advised = controls.effort < np.inf
            f = np.where(advised, controls.effort, 0.0) * self.per_effort(self._years[row])
            limit = np.where(advised, f, limit)
        if self._settings.closures == "displaced":
            limit /= np.maximum(is_open, 1e-6)
        if controls.f is not None:
            advised = controls.f < np.inf
            f = self._reach_f(np.where(advised, controls.f, 0.0), lane, gear, self.demand[row])
            bound = advised & (implementation.bound & ~bycatch)[:, None]
            limit = np.where(bound, np.minimum(limit, f * self._effort_errors[row]), limit)
        return limit

    def _creep(self, row: int) -> float:
        return self._implementation.efficiency(self._years[: row + 1])

    @functools.cached_property
    def _effort_errors(self) -> Floats:
        """Each fleet has its own, `(year, fleet, replicate)`."""
        settings, fleets = self._settings, self._implementation.stock.fleet_names
        sigma = sigma_of(settings.effort_cv)
        error = Deviations.stationary(sigma, settings.effort_rho)
        drawn = [error.with_mean_one(self._draws, f"effort of {k}", self._years) for k in fleets]
        lift = 1.0 if settings.effort_bias_correction else np.exp(sigma**2 / 2)
        return settings.effort_bias * lift * np.stack(drawn, axis=1)

    def _allowed(self, lane: int, quota: Floats, row: int) -> Floats:
        """With last year's balance, and a loan from next year if the catch scenario calls for it.

        Or else fleets bank and borrow in turn, all that they may: the worst case of ICES's WKNSMSE.
        """
        if not self._flexible:
            return quota
        quota = np.where(quota < np.inf, quota, 0.0)
        # A closed fishery stays closed, whatever has been banked.
        available = np.where(quota > 0, np.maximum(quota + self._balances.get(lane, 0.0), 0.0), 0.0)
        banking, borrowing = self._flexibility(lane, quota)
        if self._settings.carry_over == "alternating":
            loan = borrowing if (row - len(self._implementation.interim)) % 2 else -banking
            loan = np.maximum(loan, -available)
            self._balances[lane] = -loan
            return available + loan
        lacking = self.demand[row] * self._settings.reporting - available
        return available + np.clip(lacking, 0.0, borrowing)

    def _carry_over(self, lane: int, quota: Floats, reported: Floats) -> None:
        quota = np.where(quota < np.inf, quota, 0.0)
        banking, borrowing = self._flexibility(lane, quota)
        left = quota + self._balances.get(lane, 0.0) - reported
        self._balances[lane] = np.clip(left, -borrowing, banking)

    def _flexibility(self, lane: int, quota: Floats) -> tuple[Floats, Floats]:
        """The most that may be banked this year, and the most that may be borrowed."""
        if self._settings.suspend_on_signal:
            quota = quota * (self._signals[lane] != 1)
        return self._settings.banking * quota, self._settings.borrowing * quota


@kernel
def _shared_out(
    tac: Floats2, demand: Floats2, quotas: Floats2, bound: Bools1, ceiling: bool
) -> Floats:
    """The aims under a TAC alone. `quotas` is each fleet's catch per unit of TAC."""
    intended = np.empty((len(tac), *demand.shape))
    for lane in range(len(tac)):
        for fleet in range(len(demand)):
            is_bound = bound[fleet]
            for i in range(demand.shape[1]):
                wanted, quota = demand[fleet, i], tac[lane, i] * quotas[fleet, i]
                limited = is_bound & (tac[lane, i] < np.inf) & ((quota < wanted) | (not ceiling))
                intended[lane, fleet, i] = quota if limited else wanted
    return intended
