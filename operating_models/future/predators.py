"""A predator's own dynamics, and how its prey changes them.

The equations are those of Deroba et al. (2019), "The dream and the reality: meeting decision-making
time frames while incorporating ecosystem and economic models into management strategy evaluation".
"""

from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.settings import NotNegative, Positive, Range
from operating_models.stock import Period

Share = Annotated[float, Range(least=0, below=1)]
Part = Annotated[float, Range(above=0, below=1)]


@dataclass(frozen=True, kw_only=True)
class Link:
    """x is the prey's `driver` at the start of the year, at these `ages`, over its `reference`."""

    strength: Positive
    driver: Literal["biomass", "numbers", "mean_weight"] = "biomass"
    ages: tuple[int | None, int | None] | None = None
    reference: Positive | None = None

    def effect(self, x: Floats) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class RecruitmentLink(Link):
    def effect(self, x: Floats) -> Floats:
        """What multiplies the recruits."""
        return (1 + self.strength) * x / (self.strength + x)


@dataclass(frozen=True, kw_only=True)
class GrowthLink(Link):
    strength: Part
    slope: Positive = 10.0

    def effect(self, x: Floats) -> Floats:
        """What multiplies the intercept of growth: a logistic curve, within 1 +- strength."""
        return 1 + self.strength * np.tanh(self.slope * (x - 1) / 2)


@dataclass(frozen=True, kw_only=True)
class SurvivalLink(Link):
    neutral: NotNegative = 1.0

    def effect(self, x: Floats) -> Floats:
        """What multiplies the share that dies naturally."""
        return np.exp(-self.strength * (x - self.neutral))


@dataclass(frozen=True, kw_only=True)
class Links:
    recruitment: RecruitmentLink | None = None
    growth: GrowthLink | None = None
    survival: SurvivalLink | None = None

    def given(self) -> dict[str, Link]:
        return {name: link for name, link in vars(self).items() if link}


@dataclass(frozen=True, kw_only=True)
class Predation:
    """The predator causes this `share` of M, at its `reference` size and with the usual prey.

    It then eats the share `saturation` of the most that it could.
    """

    share: Share | tuple[Share, ...]
    type: Annotated[int, Range(least=1, most=3)] = 1
    saturation: Part | None = None
    reference: Positive | None = None

    def response(self, food: Floats) -> Floats:
        """What multiplies the M that one predator causes, with `food` over the usual.

        Type 2 is c / (O + A) and type 3 is c A / (D^2 + A^2), each over its value at the usual A.
        """
        full = (self.type > 1 and self.saturation) or 0.0
        if self.type == 3:
            return food / (1 + full * (food * food - 1))
        return 1 / (1 + full * (food - 1))


@dataclass(frozen=True, kw_only=True)
class WeightGrowth:
    """Next year's weight is `intercept` + `slope` * this year's. A recruit weighs `intercept`."""

    intercept: Positive
    slope: Share


@dataclass(frozen=True, kw_only=True)
class PredatorSettings:
    """Its size is biomass if it has `growth`, and otherwise numbers. The rates are yearly shares.

    The usual prey is the mean over `period`, in the predator's `areas`.
    """

    unfished: Positive
    steepness: Annotated[float, Range(above=0.2, most=1)]
    death_rate: Part
    harvest_rate: Share = 0.0
    recruitment_lag: Annotated[int, Range(least=1, most=100)] = 1
    growth: WeightGrowth | None = None
    start: Positive | None = None
    start_numbers: Positive | None = None
    start_recruits: NotNegative | None = None
    target: Positive | None = None
    links: Links = field(default_factory=Links)
    predation: Predation | None = None
    period: Period | None = None
    areas: tuple[str, ...] | None = None
    borrowed_from: str | None = None

    def unused(self, areas: int) -> dict[str, str]:
        idle = {} if self.growth else {"start_numbers": "without growth, start is in numbers"}
        if self.recruitment_lag == 1:
            idle["start_recruits"] = "with a recruitment_lag of 1, no recruits are on their way"
        if self.predation and self.predation.type == 1:
            idle["predation.saturation"] = "a predator of type 1 is never full"
        links = self.links.given().values()
        if all(link.reference for link in links) and not (
            self.predation and self.predation.type > 1
        ):
            idle["period"] = "nothing here is measured against the prey of past years"
        if areas == 1 or not (links or self.predation):
            idle["areas"] = "the stock has one area" if areas == 1 else "it has no link to the prey"
        return idle


class PredatorState(NamedTuple):
    """At the start of a year. `coming` are the recruits of the next years, the soonest first."""

    size: Floats
    numbers: Floats
    coming: tuple[Floats | float, ...]


@dataclass(frozen=True)
class Predator:
    """With size X, numbers N, death rate v, harvest rate u and s = (1 - v) (1 - u):

        R[y + lag] = alpha S / (beta + S)        S = (1 - u) X[y]
        N[y + 1] = s N[y] + R[y + 1]             X[y + 1] = s (w N[y] + rho X[y]) + w R[y + 1]

    Without growth, w = 1 and rho = 0, which makes X the numbers.
    """

    settings: PredatorSettings
    w: float
    rho: float
    alpha: float
    beta: float

    @classmethod
    def of(cls, settings: PredatorSettings, key: str) -> Self:
        growth, h, v = settings.growth, settings.steepness, settings.death_rate
        w, rho = (growth.intercept, growth.slope) if growth else (1.0, 0.0)
        r0 = settings.unfished * _recruits_per_size(1 - v, w, rho)
        beta = settings.unfished * (1 - h) / (5 * h - 1)
        predator = cls(settings, w, rho, 4 * h * r0 / (5 * h - 1), beta)
        require(
            settings.start or predator.equilibrium > 0,
            f"{key} dies out at its harvest_rate, so it has no equilibrium to start from. "
            "Lower that, or give its start.",
        )
        require(
            growth or not settings.links.growth,
            f"{key}.links.growth needs {key}.growth, without which it is counted in numbers.",
        )
        if link := settings.links.survival:
            require(
                link.strength * link.neutral < -np.log(v),
                f"{key}.links.survival would kill more than all of it when there is no prey. "
                "Lower its strength.",
            )
        if settings.predation and settings.predation.type > 1:
            require(
                settings.predation.saturation,
                f"{key}.predation.saturation must be given for type {settings.predation.type}.",
            )
        return predator

    @property
    def survival(self) -> float:
        return (1 - self.settings.death_rate) * (1 - self.settings.harvest_rate)

    @property
    def equilibrium(self) -> float:
        """Its size after many years at its harvest rate, if the links have no effect."""
        needed = _recruits_per_size(self.survival, self.w, self.rho)
        return self.alpha / needed - self.beta / (1 - self.settings.harvest_rate)

    @property
    def start(self) -> float:
        return self.settings.start or self.equilibrium

    @property
    def target(self) -> float:
        return self.settings.target or self.start

    def first_state(self, shape: tuple[int, ...]) -> PredatorState:
        """Unless they are given, the mean weight is that of equilibrium, and the recruits on their
        way are those of the starting size."""
        settings, size = self.settings, np.full(shape, self.start)
        numbers = self.start * (1 - self.rho * self.survival) / self.w
        given = settings.start_recruits
        recruits = self._recruits(size) if given is None else given
        return PredatorState(
            size,
            np.full(shape, (settings.growth and settings.start_numbers) or numbers),
            (recruits,) * (settings.recruitment_lag - 1),
        )

    def a_year_on(self, now: PredatorState, prey: dict[str, Floats]) -> PredatorState:
        """`prey` has this year's x for each link."""
        settings = self.settings
        effect = {name: link.effect(prey[name]) for name, link in settings.links.given().items()}
        recruits, *coming = *now.coming, effect.get("recruitment", 1.0) * self._recruits(now.size)
        s = (1 - effect.get("survival", 1.0) * settings.death_rate) * (1 - settings.harvest_rate)
        w = effect.get("growth", 1.0) * self.w
        size = s * (w * now.numbers + self.rho * now.size) + w * recruits
        return PredatorState(size, s * now.numbers + recruits, tuple(coming))

    def _recruits(self, size: Floats) -> Floats:
        left = (1 - self.settings.harvest_rate) * size
        return self.alpha * left / np.maximum(self.beta + left, 1e-300)


def _recruits_per_size(survival: float, w: float, rho: float) -> float:
    """At equilibrium."""
    return (1 - survival) * (1 - rho * survival) / w
