"""A real assessment in the place of the shortcut."""

from dataclasses import asdict, replace
from typing import Any

from assessments.estimate import Estimate
from mse.simulation.shortcut import Status
from operating_models.draws import Draws
from operating_models.scenario import Scenario
from operating_models.stock import AgeStock, AnyStock
from procedures.observations import Observations


class Assessed(Status):
    """A stock's central estimate, carried to the advice year as the shortcut's is, without error.

    Reference points and discards are defined as in the `tested` scenario, or else by the stock.
    """

    def __init__(self, stock: AnyStock, tested: Scenario | None) -> None:
        chosen: dict[str, Any] = {}
        if tested:
            chosen["implementation"] = {"discards": tested.settings.implementation.discards}
        if tested and isinstance(stock, AgeStock) and isinstance(tested.stock, AgeStock):
            chosen["reference_points"] = asdict(tested.settings.reference_points)
        central = replace(stock, members=())  # type: ignore[arg-type]
        scenario = Scenario.build(stock.name, central, chosen)
        draws, years = Draws(seed=0, start=0, size=1), scenario.years
        population = scenario.dynamics.start(draws, years, 1, [])
        super().__init__(scenario, draws, years, population, scenario.catch.draw(draws, years))

    def __call__(self, seen: Observations) -> Estimate:
        dynamics, gap = self._scenario.dynamics, seen.year - self._years.start
        catches = list(seen.expected_catch()[:, -gap:].T) if gap else []
        return self._forecast(
            dynamics.states[-1].copy(), dynamics.f[-1].copy(), catches, self._scenario.shares, False
        )
