"""The observations that a block of replicates is fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from mse_base.arrays import Floats


class Samples(NamedTuple):
    """Proportions `(replicate, year, bin)` and sample sizes `(replicate, year)`."""

    proportions: Floats
    sizes: Floats


class Sources(NamedTuple):
    """The names of the fleets and surveys that are fitted, and of those with compositions."""

    fleets: tuple[str, ...]
    surveys: tuple[str, ...]
    sampled_fleets: tuple[str, ...]
    sampled_surveys: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """Series are `(replicate, year)` from `first_year`, and each ends where its lag ends it.

    `landings` alone run up to the advice year: as reported before `unreported`, and as expected
    from then on. Up to `last_historical_year`, replicates differ only if each has its own past.
    A survey's samples are of ages if it is aged, and otherwise of lengths.
    """

    first_year: int
    last_historical_year: int
    unreported: int
    landings: Mapping[str, Floats]
    indices: Mapping[str, Floats]
    fleet_samples: Mapping[str, Samples]
    survey_samples: Mapping[str, Samples]

    @property
    def sources(self) -> Sources:
        named = (self.landings, self.indices, self.fleet_samples, self.survey_samples)
        return Sources(*map(tuple, named))

    @property
    def replicates(self) -> int:
        return len(next(iter(self.landings.values())))

    @property
    def years(self) -> range:
        """Up to the latest year of any source."""
        ends = (self.first_year + index.shape[1] for index in self.indices.values())
        return range(self.first_year, max([self.unreported, *ends]))

    @property
    def shared_years(self) -> range:
        """The reported years of the history, which are the same under all procedures."""
        return range(self.first_year, min(self.unreported, self.last_historical_year + 1))
