"""The biology and selectivity of one season of a future year, for a block of replicates."""

from typing import NamedTuple

import numpy as np

from mse_base.arrays import Floats, Floats1, Floats2, Floats3, Ints1


class SeasonOfBiology(NamedTuple):
    """Replicate r takes column `columns[r]` of the past's tables, times the trends.

    Where replicates do not differ, a last axis has one place that stands for them all.
    """

    past_mortality: Floats2  # (cell, column): over the whole season.
    past_weight: Floats2
    past_spawning_output: Floats2
    past_catch_weight: Floats3  # (fleet, cell, column)
    columns: Ints1
    mortality_trend: float
    weight_trend: float
    die_off: Floats2  # (1, replicate): the yearly M that it adds.
    years: Floats1  # By cell: the season's duration, or 0 for recruits that are yet to settle.
    selectivity: Floats3  # (fleet, cell, replicate)
    kept: Floats3  # Selectivity * the share of the kill that is landed.
    most_selected: Floats2  # (fleet, replicate): its greatest selectivity, or a trace.

    @property
    def natural_mortality(self) -> Floats:
        usual = self.mortality_trend * self.past_mortality.take(self.columns, -1)
        return usual + self.die_off * self.years[:, None]

    @property
    def weight(self) -> Floats:
        return self.weight_trend * self.past_weight.take(self.columns, -1)

    @property
    def spawning_output(self) -> Floats:
        return self.weight_trend * self.past_spawning_output.take(self.columns, -1)

    @property
    def landed(self) -> Floats:
        """The weight that each fleet lands per fish at F = 1."""
        return self.kept * (self.weight_trend * self.past_catch_weight.take(self.columns, -1))

    def with_mortality_times(self, factors: Floats) -> list["SeasonOfBiology"]:
        """One for each of `factors` `(procedure, cell, replicate)`. Die-offs stay as they are."""
        columns = np.broadcast_to(self.columns, factors.shape[-1])
        spelt_out = self._replace(
            past_weight=self.past_weight.take(columns, -1),
            past_spawning_output=self.past_spawning_output.take(columns, -1),
            past_catch_weight=self.past_catch_weight.take(columns, -1),
            columns=np.arange(len(columns)),
        )
        m = self.past_mortality.take(columns, -1)
        return [spelt_out._replace(past_mortality=m * factor) for factor in factors]
