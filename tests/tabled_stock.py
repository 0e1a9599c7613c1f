"""A structured stock from one long table of values that never change."""

import numpy as np

from operating_models.stock import AgeFleet, AgeStock
from operating_models.stock.past_fishing import with_implied_landings


def steady_stock(ages, structure, last_year, numbers, f, **others):
    """`ages` has a row for each season, group and age. `numbers` are by year, and `f` may be."""
    years = len(numbers)
    numbers = np.array(numbers, dtype=float).reshape(years, *structure.shape[1:], -1)

    def table(column):
        shape = () if structure.simple else structure.shape
        return ages[column].to_numpy(float).reshape(1, *shape, -1).repeat(years, axis=0)

    f = f * np.ones((years, len(structure.seasons)))
    fleet = AgeFleet(
        name="fleet",
        landings=np.zeros(years),
        f=f[:, 0] if structure.simple else f,
        selectivity=table("selectivity"),
        weight=table("catch_weight"),
    )
    stock = AgeStock(
        name="tabled",
        years=np.arange(last_year + 1 - years, last_year + 1),
        ages=ages["age"].unique(),
        structure=structure,
        fleets=(fleet,),
        numbers=numbers.sum(axis=(1, 2)),
        numbers_by_cell=None if structure.simple else numbers,
        natural_mortality=table("m"),
        weight=table("weight"),
        fecundity=table("weight"),
        maturity=table("maturity"),
        **others,
    )
    return with_implied_landings(stock)
