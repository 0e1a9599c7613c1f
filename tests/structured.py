"""Invented stocks with groups, areas and seasons."""

import dataclasses

import numpy as np

from operating_models.dynamics.replay import replay
from operating_models.stock import AgeFleet, AgeStock, Group, Growth, Season, Structure, Survey
from operating_models.stock.past_fishing import with_implied_landings

CURVE = {"model": "beverton_holt", "r0": 100.0, "steepness": 0.8, "sigma": 0.0}


def random_stock(seed, groups=2, areas=3, seasons=2, fleets=3, ages=6, years=10, **changes):
    """Strong movement, a change of group, late settlers, and a history that hangs together."""
    random = np.random.default_rng(seed)
    durations = random.dirichlet(np.full(seasons, 8.0))
    spawning = int(random.integers(seasons))
    structure = Structure(
        groups=tuple(
            Group(f"g{k}", ("female", "male")[k % 2], int(random.integers(spawning, seasons)))
            for k in range(groups)
        ),
        areas=tuple(f"a{k}" for k in range(areas)),
        seasons=tuple(Season(f"s{k}", each) for k, each in enumerate(durations)),
        movement=_shares(random, (seasons, groups, ages, areas), 2.0),
        conversion=_shares(random, (seasons, ages, groups), 20.0),
    )
    shape, age = (years, seasons, areas, groups, ages), np.arange(ages) / ages

    def table(low, high):
        return np.broadcast_to(random.uniform(low, high, shape[1:]), shape).copy()

    weight = table(0.8, 1.2) * (0.2 + 3 * age)
    fished = [np.unique(random.integers(areas, size=1 + k % 2)) for k in range(fleets)]
    by_cell = random.uniform(0.5, 1.5, (years, *shape[2:])) * 100 / (areas * groups)
    by_cell *= np.exp(-0.4 * np.arange(ages))
    fields = {
        "name": "invented",
        "years": np.arange(2001, 2001 + years),
        "ages": np.arange(ages),
        "structure": structure,
        "numbers": by_cell.sum(axis=(1, 2)),
        "numbers_by_cell": by_cell,
        "natural_mortality": table(0.15, 0.4),
        "weight": weight,
        "maturity": table(0.8, 1.0) * np.minimum(2 * age, 1),
        "fecundity": weight,
        "fleets": tuple(
            AgeFleet(
                name=f"f{k}",
                areas=tuple(f"a{area}" for area in fished[k]),
                landings=np.zeros(years),
                f=random.uniform(0.3, 0.9, (years, seasons)) / fleets,
                selectivity=table(0.6, 1.0) * np.minimum(0.1 + 2 * age, 1),
                weight=weight * table(0.9, 1.2),
                retention=table(0.8, 1.0),
            )
            for k in range(fleets)
        ),
        "surveys": (
            Survey(
                name="survey",
                index=random.uniform(40, 60, years),
                selectivity=random.uniform(0.5, 1, shape[2:]),
                timing=random.uniform(),
                measure="biomass",
                areas=structure.areas[:2],
            ),
        ),
        "recruitment_lag": int(random.integers(2)),
        "spawning_fraction": structure.time_of(spawning, random.choice([0.0, 0.4])),
        "growth": Growth(random.uniform(0.8, 1.2, (groups, 1)) * (10 + 40 * age)),
        "defaults": {"recruitment": CURVE},
    }
    return hanging_together(AgeStock(**fields | changes))


def hanging_together(stock):
    """With the numbers and landings that its first year, its recruits and its Fs give."""
    by_cell = replay(stock).numbers[:, 0]
    by_cell[..., 0] = stock.starting_numbers.reshape(by_cell.shape)[..., 0]
    numbers = by_cell.sum(axis=(1, 2))
    return with_implied_landings(
        dataclasses.replace(stock, numbers=numbers, numbers_by_cell=by_cell)
    )


def _shares(random, shape, staying):
    shares = random.uniform(size=(*shape, shape[-1])) + staying * np.eye(shape[-1])
    return shares / shares.sum(axis=-1, keepdims=True) if shape[-1] > 1 else None
