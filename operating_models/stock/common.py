"""A stock: a fish population with its history. It is data, and says nothing of the future.

Tables are `(year, age)` and series are `(year,)`, over the stock's own years and ages. Numbers
times weight is in the unit of catch. NaN marks an observation that was not made.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from mse_base.arrays import Bools, Floats, Ints
from mse_base.cards import Block, Card, Caution, Listing
from mse_base.errors import require
from operating_models.stock.structure import SIMPLE, Structure

# No search for an F goes further.
LARGEST_F = 10.0
MAX_HISTORY = 500
MAX_FLEETS = 100
MAX_MEMBERS = 10_000

Measure = Literal["numbers", "biomass", "ssb"]
Period = tuple[int | None, int | None]


@dataclass(frozen=True)
class Units:
    """`biomass` is also the unit of catch, and `numbers` that of recruitment."""

    ssb: str = "not stated"
    biomass: str = "not stated"
    numbers: str = "not stated"


@dataclass(frozen=True, eq=False)
class Growth:
    """Length at age is normal, with mean `length` `(age,)` or `(group, age)` and a constant CV."""

    length: Floats
    cv: float = 0.1


@dataclass(frozen=True, eq=False)
class Composition:
    """Observed proportions `(year, bin)`, with each year's effective sample size.

    The `bins` of lengths are lower edges. Ages have a column each, but with `bins` a fish is
    recorded at the first age of its bin. Either way, the first and last bins are open.
    `dirichlet_theta` is given if the source fitted them as Dirichlet-multinomial, as a refit will.
    `growth` is that of the fish measured, by age, if the source gave them their own. Without a
    `plus_group`, it compared the last bin of ages with the fish of that one age. So will a refit.
    """

    proportions: Floats
    sample_size: Floats
    bins: Floats | None = None
    dirichlet_theta: float | None = None
    growth: Growth | None = None
    plus_group: bool = True

    @property
    def taken(self) -> Bools:
        """The years that have a sample."""
        return (self.sample_size > 0) & (np.nansum(self.proportions, axis=1) > 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Fleet:
    """A fleet's landings, and the F that took them: a harvest rate under Pope's equation."""

    name: str
    landings: Floats
    f: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """An index of the selected fish at `timing`, a fraction of the year.

    Its selectivity is `(age,)` or `(area, group, age)`, and it sees only its `areas`, if it names
    any. In a biomass stock it indexes the year's mean biomass, and has no selectivity.
    `relative_catchability` is by year, where the source had it change. A refit allows for it,
    and multiplies the index's log-likelihood by `likelihood_weight`.
    """

    name: str
    index: Floats
    selectivity: Floats | None = None
    timing: float = 0.0
    measure: Measure = "numbers"
    cv: Floats | None = None
    age_composition: Composition | None = None
    length_composition: Composition | None = None
    relative_catchability: Floats | None = None
    areas: tuple[str, ...] | None = None
    likelihood_weight: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Stock(Card):
    """What all stocks have.

    `defaults` holds the stock's own scenario and scoring settings, under the keys of `mse run`.
    An ensemble has `members`: whole stocks with the same years, ages, fleets and surveys.
    Replicate r uses member r modulo their number; the stock itself is then the central estimate.
    It is not to be run or saved if it has `problems`, as that of an uninformative fit has.
    """

    name: str
    years: Ints
    fleets: tuple[Fleet, ...]
    surveys: tuple[Survey, ...] = ()
    description: str = ""
    source: str = ""
    units: Units = Units()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    members: tuple[Self, ...] = ()
    structure: Structure = SIMPLE
    problems: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self._check(1 <= len(self.years) <= MAX_HISTORY, f"it needs 1 to {MAX_HISTORY} years")
        self._check((np.diff(self.years) == 1).all(), "its years must be consecutive")
        self._check(1 <= len(self.fleets) <= MAX_FLEETS, f"it needs 1 to {MAX_FLEETS} fleets")
        self._check(len(self.members) <= MAX_MEMBERS, f"it may have {MAX_MEMBERS} members at most")
        for names in (self.fleet_names, [survey.name for survey in self.surveys]):
            self._check(len(set(names)) == len(names), f"a name is repeated in {names}")
        for fleet in self.fleets:
            self._check_array(f"the landings of {fleet.name}", fleet.landings, self.years.shape)
            self._check_array(
                f"the F of {fleet.name}", fleet.f, (len(self.years), *fleet.f.shape[1:2])
            )
        for survey in self.surveys:
            made = np.where(np.isnan(survey.index), 0.0, survey.index)
            self._check_array(f"the index {survey.name}", made, self.years.shape)
            self._check(0 <= survey.timing <= 1, f"the timing of {survey.name} must be 0 to 1")

    @property
    def last_year(self) -> int:
        return int(self.years[-1])

    @property
    def fleet_names(self) -> list[str]:
        return [fleet.name for fleet in self.fleets]

    @property
    def landings(self) -> Floats:
        return np.sum([fleet.landings for fleet in self.fleets], axis=0)

    @property
    def bycatch(self) -> Bools:
        """Which fleets kill fish but will land none. Each keeps its own F, and `f` leaves it
        out."""
        return np.zeros(len(self.fleets), bool)

    @property
    def directed_fleets(self) -> list[Any]:
        return [fleet for fleet, idle in zip(self.fleets, self.bycatch, strict=True) if not idle]

    def efforts_of(self, fleet: Fleet) -> Floats:
        """`(year, season)`: its F over each season, where selectivity is 1."""
        return fleet.f.reshape(len(self.years), -1) * self.structure.durations

    def across(self, value: Callable[[Self], ArrayLike]) -> Floats:
        """`value` of each member, stacked on a last axis. A single stock is its only member."""
        members = self.members or (self,)
        # A member may be there many times, once for each of its recruitment curves.
        values = {each: np.asarray(value(each), dtype=float) for each in dict.fromkeys(members)}
        return np.stack([values[member] for member in members], axis=-1)

    def rows(self, period: Period | None, key: str) -> slice:
        """The rows of a period, ends included. An open end is the history's."""
        first, last = period or (None, None)
        start = int(self.years[0])
        first = start if first is None else first
        last = self.last_year if last is None else last
        require(
            start <= first <= last <= self.last_year,
            f"{key} is {first}-{last}, but the history of {self.name} is {start}-{self.last_year}. "
            "Give a first and a last year within it.",
        )
        return slice(first - start, last - start + 1)

    def _card(self) -> Iterator[Block]:
        ages = getattr(self, "ages", None)
        model = "biomass dynamics" if ages is None else f"ages {ages[0]}-{ages[-1]}"
        members = f", an ensemble of {len(self.members):,}" * bool(self.members)
        yield f"{self.name}: {self.years[0]}-{self.last_year}, {model}{members}"
        yield self.description
        yield Caution(" ".join(self.problems))
        surveys = ", ".join(each.name for each in self.surveys) or "none"
        yield f"Fleets: {', '.join(self.fleet_names)}. Surveys: {surveys}."
        yield f"Units. SSB: {self.units.ssb}; biomass and catch: {self.units.biomass}."
        series = {key: getattr(self, key).tolist() for key in ("years", "ssb", "f", "landings")}
        rows = [] if self.problems else list(zip(*series.values(), strict=True))
        yield Listing("History", ["year", "SSB", "F", "landings"], rows, folded=True)

    def _check(self, condition: object, message: str) -> None:
        require(condition, f"Stock {self.name}: {message}.")

    def _check_array(self, what: str, values: Floats, shape: tuple[int, ...]) -> None:
        self._check(values.shape == shape, f"{what} has shape {values.shape}, not {shape}")
        sound = np.isfinite(values).all() and values.min() >= 0
        self._check(sound, f"{what} must be finite and not negative")
