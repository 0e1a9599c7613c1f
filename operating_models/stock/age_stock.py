"""A stock with numbers at age."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse_base.arrays import Floats, Ints
from operating_models.stock.common import Composition, Fleet, Measure, Stock

MAX_AGES = 150
CatchEquation = Literal["baranov", "pope"]


@dataclass(frozen=True, eq=False)
class Growth:
    """Length at age is normal, with mean `length` `(age,)` and a constant CV."""

    length: Floats
    cv: float = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeFleet(Fleet):
    """F at age is `f * selectivity`. Of the fish killed, the share `retention` is landed.

    The future keeps the last year's selectivity and retention, unless it has its own, `(age,)`.
    """

    selectivity: Floats
    weight: Floats
    retention: Floats | float = 1.0
    age_composition: Composition | None = None
    future_selectivity: Floats | None = None
    future_retention: Floats | None = None

    @property
    def next_selectivity(self) -> Floats:
        return self.selectivity[-1] if self.future_selectivity is None else self.future_selectivity

    @property
    def next_retention(self) -> Floats:
        last = np.broadcast_to(self.retention, self.weight.shape)[-1]
        return last if self.future_retention is None else self.future_retention


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeStock(Stock):
    """Numbers at age at the start of each year.

    SSB = sum of numbers * female_share * maturity * fecundity * survival to spawning. For SSB in
    weight, `fecundity` is the weight at spawning. `spawning_fraction` of the year's M acts before
    spawning, and the same share of F unless `fishing_before_spawning` differs. The first age in
    year y comes from the SSB of year y - `recruitment_lag`. `ageing_error` is
    `(age read, true age)`.
    """

    ages: Ints
    fleets: tuple[AgeFleet, ...]
    numbers: Floats
    natural_mortality: Floats
    weight: Floats
    maturity: Floats
    fecundity: Floats
    recruitment_lag: int
    female_share: float = 1.0
    spawning_fraction: float = 0.0
    fishing_before_spawning: float | None = None
    plus_group: bool = True
    catch_equation: CatchEquation = "baranov"
    growth: Growth | None = None
    ageing_error: Floats | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(2 <= len(self.ages) <= MAX_AGES, f"it needs 2 to {MAX_AGES} ages")
        self._check((np.diff(self.ages) == 1).all(), "its ages must be consecutive")
        table = (len(self.years), len(self.ages))
        for name in ("numbers", "natural_mortality", "weight", "maturity", "fecundity"):
            self._check_array(name, getattr(self, name), table)
        for fleet in self.fleets:
            self._check_array(f"the selectivity of {fleet.name}", fleet.selectivity, table)
            self._check_array(f"the weight of {fleet.name}", fleet.weight, table)
            for future in (fleet.next_selectivity, fleet.next_retention):
                self._check_array(f"the future of {fleet.name}", future, self.ages.shape)
        for survey in self.surveys:
            given = np.empty(0) if survey.selectivity is None else survey.selectivity
            self._check_array(f"the selectivity of {survey.name}", given, self.ages.shape)
        self._check(self.natural_mortality.min() > 0, "natural_mortality must be above 0")
        self._check(self.maturity.max() <= 1, "maturity cannot be above 1")
        self._check(0 < self.female_share <= 1, "female_share must be above 0 and at most 1")
        self._check(
            0 <= self.spawning_fraction <= 1 and 0 <= self.fished_fraction <= 1,
            "spawning_fraction and fishing_before_spawning must be 0 to 1",
        )
        self._check(
            0 <= self.recruitment_lag < len(self.years),
            "recruitment_lag must be at least 0, and shorter than the history",
        )
        self._check(
            self.recruitment_lag > 0 or not self.spawning_output[:, 0].any(),
            "with a recruitment_lag of 0 the first age cannot spawn, as it would be its own parent",
        )

    @property
    def pope(self) -> bool:
        return self.catch_equation == "pope"

    @property
    def fished_fraction(self) -> float:
        """The share of the year's F that acts before spawning."""
        before = self.fishing_before_spawning
        return self.spawning_fraction if before is None else before

    @property
    def spawning_output(self) -> Floats:
        """SSB per fish that is alive at spawning."""
        return self.female_share * self.maturity * self.fecundity

    @property
    def f_at_age(self) -> Floats:
        total = np.sum([fleet.f[:, None] * fleet.selectivity for fleet in self.fleets], axis=0)
        return np.minimum(total, 1.0) if self.pope else total

    @property
    def f(self) -> Floats:
        return self.f_at_age.max(axis=1)

    @property
    def recruitment(self) -> Floats:
        return self.numbers[:, 0]

    @property
    def biomass(self) -> Floats:
        return (self.numbers * self.weight).sum(axis=1)

    @property
    def ssb(self) -> Floats:
        alive = np.exp(-self.spawning_fraction * self.natural_mortality)
        alive *= escape_fishing(self.f_at_age, self.fished_fraction, self.pope)
        return (self.numbers * alive * self.spawning_output).sum(axis=1)

    def abundance(self, selectivity: Floats, timing: float, measure: Measure) -> Floats:
        """What a survey indexes in each year, before catchability and error."""
        if measure == "ssb":
            return self.ssb
        alive = self.numbers * np.exp(-timing * self.natural_mortality)
        alive *= escape_fishing(self.f_at_age, timing, self.pope)
        return (alive * selectivity * (self.weight if measure == "biomass" else 1.0)).sum(axis=1)


def pulse_share(timing: float) -> float:
    """The share of Pope's mid-year catch that is gone by `timing`."""
    return 0.5 if timing == 0.5 else float(timing > 0.5)


def escape_fishing(f_at_age: Floats, timing: float, pope: bool) -> Floats:
    """The share of fish that fishing has spared by `timing`, a fraction of the year."""
    return 1.0 - pulse_share(timing) * f_at_age if pope else np.exp(-timing * f_at_age)
