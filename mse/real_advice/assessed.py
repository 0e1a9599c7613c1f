"""A real assessment in the place of the shortcut."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from assessments.estimate import Estimate
from mse.simulation.shortcut import Status
from mse_base.errors import InputError, require
from mse_base.kernels.draws import Draws
from operating_models.dynamics.age_population import AgeDynamics
from operating_models.scenario import Scenario
from operating_models.scenario_settings import settings_for
from operating_models.stock import AgeStock, AnyStock
from procedures.observations import Observations

# What an assessment estimates about recruitment. The other keys say how it is to be done.
_ESTIMATES = ("level", "hinge", "r0", "steepness", "spr0", "shape", "sigma", "rho", "last_residual")


class Assessed:
    """A stock's central estimate, carried to the advice year by the shortcut, without error.

    It is seen as it stood at the end of `last_year`, and under the `tested` scenario, or else
    under the stock's own defaults.
    """

    def __init__(self, stock: AnyStock, tested: Scenario | None, last_year: int) -> None:
        chosen = _as_tested(stock, tested) if tested else {}
        defaults = {part: keys for part, keys in stock.defaults.items() if part not in chosen}
        chosen["shortcut"] = {"lag": stock.last_year - last_year + 1}
        if isinstance(stock, AgeStock):  # Advice cannot rest on one curve drawn at random.
            chosen["recruitment"] = chosen.get("recruitment", {}) | {"bootstrap": None}
        central = replace(stock, members=(), defaults=defaults)  # type: ignore[arg-type]
        try:
            self.scenario = scenario = Scenario.build(stock.name, central, chosen)
        except InputError as error:
            if tested is None:
                raise
            raise InputError(f"{stock.name} does not fit the tested scenario. {error}") from None
        draws, years = Draws(seed=0, start=0, size=1), scenario.years
        fishery, now = scenario.start(draws, years, 1)
        self._status = Status(scenario, draws, years, now, fishery.demand)
        self.last_year = last_year

    def __call__(self, seen: Observations) -> Estimate:
        dynamics, gap = self.scenario.dynamics, seen.year - 1 - self.last_year
        if gap:
            known = np.isfinite(seen.expected_catch()[:, -gap:]).all()
            require(known, f"The forecast needs the catch of each year after {self.last_year}.")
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
        if settings.biology.selectivity_model:
            period = settings.biology.selectivity_period or settings.biology.period
            selected = {"selectivity_model": "mean", "selectivity_period": period}
            chosen["biology"] = (stock.defaults.get("biology") or {}) | selected
        for part, keys in _of_structure(stock, tested).items():
            chosen[part] = chosen.get(part, stock.defaults.get(part) or {}) | keys
    else:
        chosen["reference_points"] = (stock.defaults.get("reference_points") or {}) | mix
    return chosen


def _of_structure(stock: AgeStock, tested: Scenario) -> dict[str, dict[str, Any]]:
    """Movement, and shares of recruits and of seasons: as tested, if it is divided as tested."""
    then, now, settings = tested.stock.structure, stock.structure, tested.settings
    if any(then.names(kind) != now.names(kind) for kind in ("group", "area", "season")):
        own = settings_for(stock, {})
        return {
            "recruitment": {
                key: getattr(own.recruitment, key) for key in ("shares", "share_model")
            },
            "implementation": {"seasons": own.implementation.seasons},
        }
    found: dict[str, dict[str, Any]] = {}
    if len(now.areas) > 1:
        found["biology"] = {"movement": settings.biology.movement}
    if len(now.seasons) > 1 and isinstance(tested.dynamics, AgeDynamics):
        fleets = zip(tested.stock.fleet_names, tested.dynamics.season_shares.tolist(), strict=True)
        seasons = {
            fleet: dict(zip(now.names("season"), shares, strict=True))
            for fleet, shares in fleets
            if fleet in stock.fleet_names
        }
        found["implementation"] = {"seasons": seasons}
    return found


def _recruitment(stock: AgeStock, tested: Scenario) -> dict[str, Any]:
    """A value that the study took from its own assessment is now taken from this one."""
    used = asdict(tested.settings.recruitment) | {"shift": None, "poor_years": None}
    then, now = (asdict(settings_for(each, {}).recruitment) for each in (tested.stock, stock))
    for key in _ESTIMATES:
        if then[key] is not None and used[key] == then[key]:
            used[key] = now[key] if now["model"] == then["model"] else None
    return used
