"""What a model is fitted to. Arrays keep their shapes, so that new data need no compiling.

Tables are `(year, age)` and series `(year,)`. NaN marks an observation that was not made, and
every observation after the last year `reached` is ignored. Biology must be finite in all years.
"""

from typing import NamedTuple

import numpy as np

from mse_base.arrays import Bools, Floats


class CompositionData(NamedTuple):
    """Proportions `(year, bin)`. Only the multinomial uses `sample_size`.

    With a `theta` that is the Dirichlet-multinomial, and the sizes are effective ones.

    `grouping` `(true age or length, bin)` is the share of each class that is recorded in each
    bin: ageing error, followed by the pooling of minus and plus groups.
    """

    proportions: Floats
    sample_size: Floats
    grouping: Floats
    weight: float = 1.0
    theta: float | None = None


class FleetData(NamedTuple):
    """`sigma` is the standard deviation of log landings. A year without landings has no F.

    A `pattern` `(year, age)` multiplies the selectivity, here and in a survey. Samples are of the
    `retention` `(year, age)` of the fish killed.
    """

    landings: Floats
    sigma: Floats
    fish_weight: Floats
    ages: CompositionData | None = None
    lengths: CompositionData | None = None
    pattern: Floats | None = None
    retention: Floats | None = None


class SurveyData(NamedTuple):
    """`per_fish` `(year, age)` is what a selected fish adds to the index: 1, its weight, or 0.

    `length_at_age` `(year, age, length)` is the share of each age in each length bin.
    """

    observed: Floats
    sigma: Floats
    per_fish: Floats
    weight: float = 1.0
    length_at_age: Floats | None = None
    ages: CompositionData | None = None
    lengths: CompositionData | None = None
    pattern: Floats | None = None


class Penalties(NamedTuple):
    """How recruitment and the first year's numbers are held to their expected values.

    `bias` is taken from the logarithm of the stock-recruitment curve. The last `end_years`
    deviations count twice. `sum_weight` multiplies their squared sum. `initial_precision` is
    1 / variance for the first year's deviations from equilibrium, and `selectivity_precision` for
    the parameters of all curves. `sigma` and `bias` may be by year.
    """

    sigma: float | Floats
    bias: float | Floats = 0.0
    end_years: float = 0.0
    sum_weight: float = 0.0
    initial_precision: float = 0.0
    selectivity_precision: float | None = None


class Data(NamedTuple):
    """`spr0` `(year,)` is the unfished SSB per recruit that scales the stock-recruitment curve.

    `first_older` is the first year's older fish for each of the early recruits, in place of an
    equilibrium. `survival_error` `(year, older age)` multiplies the survivors of each year.
    """

    reached: Bools
    natural_mortality: Floats
    spawning_output: Floats
    spr0: Floats
    fleets: tuple[FleetData, ...]
    surveys: tuple[SurveyData, ...]
    penalties: Penalties
    first_older: Floats | None = None
    survival_error: Floats | None = None

    def first(self, n_years: int) -> "Data":
        """The same data as they stood after `n_years`."""
        return self._replace(reached=np.arange(len(self.reached)) < n_years)
