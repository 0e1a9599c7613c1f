"""Observations made by hand, for rules and estimators that are tested outside the loop."""

import numpy as np

from procedures.observations import Observations
from procedures.series import Series


def observations(tables, first_year, year, replicates=1, **fields):
    """Each table is by year, or (year, replicate), under a key such as `("catch", "bait")`."""
    series = {
        source: Series(np.array(table, float).reshape(len(table), -1), replicates)
        for source, table in tables.items()
    }
    fields = {"last_historical_year": first_year} | fields
    return Observations(
        year=year, first_year=first_year, replicates=replicates, _series=series, **fields
    )
