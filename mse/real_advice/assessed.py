"""A real assessment in the place of the shortcut."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from assessments.estimate import Estimate
from mse.simulation.shortcut import Status
from mse_base.errors import InputError, require
from mse_base.kernels.draws import Draws
from operating_models.scenario import Scenario
from operating_models.scenario_settings import settings_for
from operating_models.stock import AgeStock, AnyStock
from procedures.observations import Observations

# What an assessment estimates about recruitment. The other keys say how it is to be done.
_ESTIMATES = ("level", "hinge", "r0", "steepness", "spr0", "sigma", "rho", "last_residual")


class Assessed:
    """A stock's central estimate, carried to the advice year by the shortcut, without error.

    It is seen as it stood at the end of `last_year`, and under the `tested` scenario, or else
    under the stock's own defaults.
    """

    def __init__(self, stock: AnyStock, tested: Scenario | None, last_year: int) -> None:
        chosen = _as_tested(stock, tested) if tested else {}
        defaults = {part: keys for part, keys in stock.defaults.items() if part not in chosen}
        chosen["shortcut"] = {"lag": stock.last_year - last_year + 1}
        central = replace(stock, members=(), defaults=defaults)  # type: ignore[arg-type]
        try:
            self.scenario = scenario = Scenario.build(stock.name, central, chosen)
        except InputError as error:
            if tested is None:
                raise
            raise InputError(f"{stock.name} does not fit the tested scenario. {error}") from None
        draws, years = Draws(seed=0, start=0, size=1), scenario.years
        population = scenario.dynamics.start(draws, years, 1, [])
        self._status = Status(scenario, draws, years, population, scenario.catch.draw(draws, years))
        self._last_year = last_year

    def __call__(self, seen: Observations) -> Estimate:
        dynamics, gap = self.scenario.dynamics, seen.year - 1 - self._last_year
        if gap:
            known = np.isfinite(seen.expected_catch()[:, -gap:]).all()
            require(known, f"The forecast needs the catch of each year after {self._last_year}.")
        state, f = dynamics.states[0], dynamics.f[-len(dynamics.states)]
        return self._status.carried(state.copy(), f.copy(), gap, seen)


def _as_tested(stock: AnyStock, tested: Scenario) -> dict[str, Any]:
    """The tested settings, less those dated in a future that a later assessment has overtaken."""
    settings = tested.settings
    chosen: dict[str, Any] = {
        "implementation": asdict(settings.implementation) | {"interim_catch": {}}
    }
    mix = {"fleet_mix": "landings" if tested.shares else "f"}
    if tested.shares:
        levels = zip(tested.stock.fleet_names, tested.catch.expected.tolist(), strict=True)
        fleets = {fleet: {"level": level} for fleet, level in levels}
        chosen["catch"] = {"model": "constant", "fleets": fleets}
    if isinstance(stock, AgeStock) and isinstance(tested.stock, AgeStock):
        chosen["implementation"]["catch_equation"] = tested.implementation.equation
        chosen["reference_points"] = asdict(settings.reference_points) | mix
        chosen["recruitment"] = _recruitment(stock, tested)
    else:
        chosen["reference_points"] = (stock.defaults.get("reference_points") or {}) | mix
    return chosen


def _recruitment(stock: AgeStock, tested: Scenario) -> dict[str, Any]:
    """A value that the study took from its own assessment is now taken from this one."""
    used = asdict(tested.settings.recruitment) | {"shift": None, "poor_years": None}
    then, now = (asdict(settings_for(each, {}).recruitment) for each in (tested.stock, stock))
    for key in _ESTIMATES:
        if then[key] is not None and used[key] == then[key]:
            used[key] = now[key] if now["model"] == then["model"] else None
    return used
