"""What a size limit and closed areas do to the fleets' selectivity."""

from dataclasses import dataclass

from mse_base.arrays import Floats
from operating_models.future.season_of_biology import SeasonOfBiology


@dataclass(frozen=True, eq=False)
class Gear:
    """`legal` `(fleet, cell, replicate)` is the share of fish that are long enough to land, and
    `is_open` `(cell, replicate)` is 0 in closed areas. `release_mortality` is `(fleet, 1, 1)`.

        kept' = open * kept * legal
        selectivity' = open * (selectivity - kept * (1 - legal) * (1 - release mortality))
    """

    legal: Floats | float
    is_open: Floats | float
    release_mortality: Floats

    def applied_to(self, biology: SeasonOfBiology) -> SeasonOfBiology:
        spared = biology.kept * (1.0 - self.legal) * (1.0 - self.release_mortality)
        return biology._replace(
            selectivity=(biology.selectivity - spared) * self.is_open,
            kept=biology.kept * self.legal * self.is_open,
        )
