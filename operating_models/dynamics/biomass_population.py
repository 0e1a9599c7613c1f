"""Biomass dynamics, with MSY that may vary from year to year while K stays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Bools, Floats
from mse_base.kernels.draws import Draws
from operating_models.dynamics.population import Design, Order, Outcome, require_converged
from operating_models.dynamics.production import fish_at, fish_for, growth_rate
from operating_models.future.changes import Deviations
from operating_models.stock import BiomassStock


@dataclass(frozen=True, eq=False)
class BiomassDynamics:
    """`states` and `f` are `(year, member)`. They end with the first projected year's biomass and
    the last historical year's F. `landed` `(fleet,)` is the share of the kill not discarded."""

    r: Floats
    k: Floats
    shape: Floats
    msy_error: Deviations
    msy_trend: Floats
    start_error: Deviations
    landed: Floats
    max_f: float
    states: Floats
    f: Floats

    def start(
        self, draws: Draws, years: range, procedures: int, surveys: Sequence[Design]
    ) -> "BiomassPopulation":
        return BiomassPopulation(self, draws, years, procedures, len(surveys))


def past_production(stock: BiomassStock) -> Floats:
    """Biomass at the end of each historical year, and its mean over that year."""
    parameters = (growth_rate(stock.msy, stock.k, stock.shape), stock.k, stock.shape)
    yearly = [np.full(len(stock.years), value, dtype=float) for value in parameters]
    return fish_at(np.array(stock.biomass, dtype=float), np.array(stock.f, dtype=float), *yearly)


def past_biomass(stock: BiomassStock, years: int) -> Floats:
    """The starts of the last `years` years, the first projected one included."""
    return np.append(stock.biomass, past_production(stock)[0, -1])[-years:]


class BiomassPopulation:
    def __init__(
        self, dynamics: BiomassDynamics, draws: Draws, years: range, procedures: int, surveys: int
    ) -> None:
        self.dynamics, self._surveys = dynamics, surveys
        members = draws.members(len(dynamics.k))
        error = dynamics.start_error.with_mean_one(draws, "start", years[:1])[0]
        self.state = np.tile(dynamics.states[-1][members] * error, (procedures, 1))
        self.f = np.tile(dynamics.f[-1][members], (procedures, 1))
        self.k, self.shape = dynamics.k[members], dynamics.shape[members]
        rates = dynamics.r[members] * dynamics.msy_error.with_mean_one(draws, "msy", years)
        self._rates = iter(rates * dynamics.msy_trend[: len(years), None])

    def begin_year(self) -> None:
        self.r = next(self._rates)

    @property
    def greatest_f(self) -> Floats:
        return np.full((1, len(self.dynamics.landed), 1), float(self.dynamics.max_f))

    def share_open(self, procedure: int, closed: Bools) -> Floats:
        return np.ones((len(self.dynamics.landed), 1)) * ~closed

    def advance(self, order: Order) -> Outcome:
        start, limits = self.state, np.broadcast_to(self.greatest_f, order.aim.shape)
        limits = limits.copy() if order.limit is None else np.minimum(limits, order.limit[:, 0])
        killed = np.minimum(order.aim, 1e100) / self.dynamics.landed[:, None]
        results = []
        for biomass, catches, own in zip(start, killed, limits, strict=True):
            result, converged = fish_for(biomass, catches, self.r, self.k, self.shape, own)
            require_converged(int((~converged).sum()))
            results.append(result)
        self.f, self.state, mean = np.stack(results, axis=1)
        most = limits * mean[:, None] * self.dynamics.landed[:, None]
        return Outcome(
            ssb=start,
            biomass=start,
            recruitment=np.full_like(start, np.nan),
            f=self.f,
            catch=np.minimum(order.aim, most),
            abundance=[mean] * self._surveys,
        )
