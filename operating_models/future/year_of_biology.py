"""The biology and selectivity of one future year, for a block of replicates."""

from typing import NamedTuple

from mse_base.arrays import Floats, Floats2, Floats3, Ints1


class YearOfBiology(NamedTuple):
    """Replicate r takes column `columns[r]` of the past's tables, times the trends.

    Where replicates do not differ, a last axis has one place that stands for them all.
    """

    past_mortality: Floats2  # (cell, column)
    past_weight: Floats2
    past_spawning_output: Floats2
    past_catch_weight: Floats3  # (fleet, cell, column)
    columns: Ints1
    mortality_trend: float
    weight_trend: float
    die_off: Floats2  # (1, replicate): the M that it adds.
    selectivity: Floats3  # (fleet, cell, replicate)
    kept: Floats3  # Selectivity * the share of the kill that is landed.

    @property
    def natural_mortality(self) -> Floats:
        return self.mortality_trend * self.past_mortality.take(self.columns, -1) + self.die_off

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
