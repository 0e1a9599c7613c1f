"""Small stocks with closed forms, and one block of the loop without files."""

import functools

import numpy as np

from mse.simulation.loop import simulate_stocks
from mse.simulation.pieces import pieces_of
from mse_base.kernels.draws import Draws
from operating_models.mixture import Mixture
from operating_models.scenario import Scenario
from operating_models.stock import AgeFleet, AgeStock, Growth, Survey, Units
from operating_models.stock_folder import load_stock
from operating_models.stock_folder.invented.life_history import LifeHistory, ensemble
from procedures.running.configured import configure

shipped = functools.cache(load_stock)
STEADY = {"model": "mean", "level": 100.0, "sigma": 0.0}


def plain_stock(first_age=0, lag=1, m=0.2, f=0.0, fleets=1, **changes):
    """Five ages in equilibrium over 2000-2011, with 100 recruits a year."""
    years, table = np.arange(2000, 2012), lambda row: np.tile(np.array(row, float), (12, 1))
    selectivity, weight = table([0.1, 0.5, 1, 1, 1]), table([1, 2, 3, 4, 5])
    z = m + f * selectivity[0]
    numbers = 100 * np.exp(-np.append(0, np.cumsum(z[:-1])))
    numbers[-1] /= 1 - np.exp(-z[-1])
    landings = (numbers * weight * f * selectivity * (1 - np.exp(-z)) / z).sum(axis=1)
    each = {"landings": landings / fleets, "f": np.full(12, f / fleets), "weight": weight}
    fields = {
        "name": "plain",
        "years": years,
        "ages": np.arange(first_age, first_age + 5),
        "fleets": tuple(AgeFleet(name=n, selectivity=selectivity, **each) for n in "abc"[:fleets]),
        "surveys": (Survey(name="young", index=np.full(12, 50.0), selectivity=np.eye(5)[0]),),
        "numbers": table(numbers),
        "natural_mortality": table([m] * 5),
        "weight": weight,
        "maturity": table([0, 0.5, 1, 1, 1]),
        "fecundity": weight,
        "recruitment_lag": lag,
        "growth": Growth(np.array([10.0, 20, 27, 32, 35])),
        "defaults": {"recruitment": STEADY},
    }
    return AgeStock(**fields | changes)


def life_history_stock(**changes):
    """An ensemble with 40 years of history, to 2020."""
    life = {"natural_mortality": (0.2, 0.4), "linf": 80.0, "k": 0.2, "maturity_50": 3.0}
    life |= {"selectivity_50": 2.0, "steepness": (0.6, 0.9), "depletion": 0.3}
    life |= {"last_year": 2020, "last_catch": 500.0, "members": 30}
    about = {"name": "made up", "units": Units(), "defaults": {}}
    return ensemble(LifeHistory(**life | changes), about)


def project(stock, procedure="no_limit", years=20, replicates=1000, seed=1, **settings):
    """One procedure's columns, each (year, replicate)."""
    stock = shipped(stock) if isinstance(stock, str) else stock
    scenario = Scenario.build("test", stock, settings, years)
    procedures = {"test": configure(procedure)}
    wanted = ("ssb_unfished", "lagged_f")
    found = pieces_of(Mixture.of_one(scenario), procedures, seed, range(replicates), wanted)
    pieces = [columns for *_, columns in found]
    return {name: np.hstack([each[name] for each in pieces]) for name in pieces[0]}


def project_several(stocks, procedure="no_limit", years=5, replicates=2, links=None, **settings):
    """Each stock's columns. `settings` are for all stocks, and `links` for them together."""
    each = {name: Scenario.build(name, stock, settings, years) for name, stock in stocks.items()}
    mixture = Mixture.build("test", each, links or {})
    draws = replicates if isinstance(replicates, Draws) else Draws(1, 0, replicates)
    records = simulate_stocks(mixture, {"test": configure(procedure)}, draws)
    return {name: record.of(0) for name, record in records.items()}


def tac_of(tac):
    return {"name": "constant_catch", "tac": tac}


def lag_one_correlation(values):
    return np.corrcoef(values[1:].ravel(), values[:-1].ravel())[0, 1]
