"""A source's own forecast, run again under the imported stock's default future."""

from dataclasses import replace

import numpy as np

from mse_base.arrays import Floats
from mse_base.kernels.draws import Draws
from operating_models.dynamics.age_population import AgeDynamics
from operating_models.dynamics.population import NotConvergedError, Order
from operating_models.importers.assembly import Forecast
from operating_models.scenario import Scenario
from operating_models.stock import AgeStock

_NOTABLE = 0.02


def forecast_gaps(stock: AgeStock, forecast: Forecast, notes: list[str]) -> dict[str, float]:
    """The largest relative gaps in `ssb` and `recruits`, with no random error of any kind."""
    span = f"{stock.last_year + 1}-{stock.last_year + len(forecast.ssb)}"
    try:
        ssb, recruits = replayed(stock, forecast)
    except NotConvergedError:
        notes.append(f"The source's forecast of {span} cannot be replayed: no F takes its catch.")
        return {}
    gaps = {"ssb": np.abs(ssb / forecast.ssb - 1)}
    gaps["recruits"] = np.abs(recruits / forecast.recruits - 1)
    notes.append(f"The default future is that of the source's forecast of {span}.")
    if gaps["ssb"].max() > _NOTABLE:
        worst = int(gaps["ssb"].argmax())
        notes[-1] += (
            f" But when that is replayed, SSB in {stock.last_year + 1 + worst} is "
            f"{ssb[worst] / forecast.ssb[worst] - 1:+.1%} from the source's, so the forecast "
            "assumes something that the stock does not. Compare its settings with `defaults` in "
            "stock.yaml."
        )
    return {name: float(each.max()) for name, each in gaps.items()}


def replayed(stock: AgeStock, forecast: Forecast) -> tuple[Floats, Floats]:
    """SSB and mean recruits, by year."""
    if forecast.member is not None:
        member = stock.members[forecast.member]
        curve = {**stock.defaults.get("recruitment", {}), **member.defaults["recruitment"]}
        stock = replace(member, defaults={**stock.defaults, "recruitment": curve})
    chosen = {"biology": {"start_ssb_cv": 0.0}}
    scenario = Scenario.build("forecast", replace(stock, members=()), chosen, len(forecast.ssb))
    dynamics = scenario.dynamics
    assert isinstance(dynamics, AgeDynamics)
    usual = dynamics.recruitment.deviations
    steady = replace(dynamics.recruitment, deviations=replace(usual, sigma=0 * usual.sigma))
    scenario = replace(scenario, dynamics=replace(dynamics, recruitment=steady))
    fishery, now = scenario.start(Draws(seed=0, start=0, size=1), scenario.years, 1)
    bycatch, own_f = stock.bycatch[:, None], scenario.implementation.usual_f
    outcomes = []
    for row in range(len(scenario.years)):
        now.population.begin_year()
        aim, limit = np.full(bycatch.shape, np.inf), np.full(own_f.shape, np.inf)
        if forecast.landings is not None:
            aim = np.where(bycatch, aim, forecast.landings[row, :, None])
        elif forecast.f is not None:
            limit = now.reach_f(forecast.f[row : row + 1], 0, None, fishery.demand[row])
        order = Order(aim[None], np.where(bycatch, own_f, limit)[None])
        outcome = now.population.advance(order)
        outcomes.append((outcome.ssb.item(), outcome.recruitment.item()))
    ssb, recruits = np.transpose(outcomes)
    return ssb, recruits
