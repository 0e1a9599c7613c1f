"""The catch scenario: what each fleet would land if there were no TAC."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require, unknown
from mse_base.kernels.draws import Draws
from mse_base.settings import NotNegative, Positive
from operating_models.future.changes import Change, multipliers
from operating_models.future.recruitment import Sigma
from operating_models.stock import AnyStock, Period

CatchModel = Literal["resampled", "autocorrelated", "constant"]
_OF_AUTOCORRELATED = ("slope", "slope_period", "sigma", "maximum")


@dataclass(frozen=True, kw_only=True)
class FleetCatchSettings:
    """A key that is null is taken from the settings common to all fleets, or estimated."""

    model: CatchModel | None = None
    period: Period | None = None
    change: Change | None = None
    slope: float | None = None
    slope_period: Period | None = None
    sigma: Sigma | None = None
    level: NotNegative | None = None
    maximum: Positive | None = None


@dataclass(frozen=True, kw_only=True)
class CatchSettings:
    model: CatchModel = "resampled"
    period: Period | None = None
    change: Change | None = None
    slope: float | None = None
    slope_period: Period | None = None
    sigma: Sigma | None = None
    fleets: dict[str, FleetCatchSettings] = field(default_factory=dict)

    def of_fleet(self, name: str) -> FleetCatchSettings:
        own = self.fleets.get(name, FleetCatchSettings())
        common = {key: value for key, value in vars(self).items() if key != "fleets"}
        return replace(own, **{k: v for k, v in common.items() if getattr(own, k) is None})

    def unused(self, stock: AnyStock) -> dict[str, str]:
        idle: dict[str, str] = {}
        needed: set[str] = set()
        for name in stock.fleet_names:
            fleet, own = self.of_fleet(name), self.fleets.get(name, FleetCatchSettings())
            spare = _unused(fleet)
            idle |= {f"fleets.{name}.{key}": reason for key, reason in spare.items()}
            needed |= {key for key, value in vars(own).items() if value is None} - set(spare)
        reason = "no fleet's catch model takes it from there"
        return idle | dict.fromkeys(set(vars(self)) - needed - {"fleets"}, reason)


def _unused(fleet: FleetCatchSettings) -> dict[str, str]:
    if fleet.model == "autocorrelated":
        return {} if fleet.slope is None else {"slope_period": "the slope is given"}
    idle = dict.fromkeys(_OF_AUTOCORRELATED, f"the catch model is {fleet.model}")
    if fleet.model == "resampled":
        idle["level"] = "the catch model is resampled"
    elif fleet.level is not None:
        idle["period"] = "the level is given"
    return idle


@dataclass(frozen=True, eq=False)
class Resampled:
    """One of the `past` catches. Fleets with the same period draw the same year."""

    past: Floats

    @property
    def level(self) -> float:
        return float(self.past.mean())

    def draw(self, draws: Draws, years: range, picks: Floats) -> Floats:
        return self.past[(picks * len(self.past)).astype(np.int64)]


@dataclass(frozen=True)
class Autocorrelated:
    """C_(y+1) = min(maximum, level * exp(slope * (C_y / level - 1) + sigma * z))."""

    fleet: str
    level: float
    slope: float
    sigma: float
    maximum: float
    last: float

    def draw(self, draws: Draws, years: range, picks: Floats) -> Floats:
        catches = self.sigma * draws.normal(f"catch of {self.fleet}", years)
        previous: Floats | float = self.last
        for row in catches:
            pull = self.slope * (previous / self.level - 1.0)
            previous = np.minimum(self.level * np.exp(pull + row), self.maximum, out=row)
        return catches


@dataclass(frozen=True, eq=False)
class CatchScenario:
    """`trend` is `(year, fleet)`."""

    fleets: tuple[Resampled | Autocorrelated, ...]
    trend: Floats

    @classmethod
    def fit(cls, stock: AnyStock, settings: CatchSettings, years: range) -> Self:
        for name in settings.fleets:
            if name not in stock.fleet_names:
                raise unknown("fleet", name, stock.fleet_names)
        each = [settings.of_fleet(name) for name in stock.fleet_names]
        return cls(
            tuple(_model(stock, fleet, own) for fleet, own in enumerate(each)),
            np.transpose([multipliers(own.change, years, "catch.change") for own in each]),
        )

    @property
    def expected(self) -> Floats:
        """Each fleet's level, once any change is complete."""
        return np.array([fleet.level for fleet in self.fleets]) * self.trend[-1]

    @property
    def steady(self) -> bool:
        """Whether no fleet's catch is left to chance."""
        return all(isinstance(each, Resampled) and len(each.past) == 1 for each in self.fleets)

    def draw(self, draws: Draws, years: range) -> Floats:
        """`(year, fleet, replicate)`."""
        picks = draws.uniform("catch", years)
        catches = np.stack([fleet.draw(draws, years, picks) for fleet in self.fleets], axis=1)
        catches *= self.trend[: len(years), :, None]
        return catches


def _model(stock: AnyStock, index: int, settings: FleetCatchSettings) -> Resampled | Autocorrelated:
    fleet = stock.fleets[index]
    past = fleet.landings[stock.rows(settings.period, "catch.period")]
    level = float(past.mean()) if settings.level is None else settings.level
    if settings.model == "resampled":
        return Resampled(past)
    if settings.model == "constant" or level == 0:
        return Resampled(np.array([level]))
    slope, sigma = settings.slope, settings.sigma
    if slope is None:
        rows = stock.rows(settings.slope_period or settings.period, "catch.slope_period")
        slope = _autoregression(fleet.landings[rows], fleet.name)[0]
    if sigma is None:
        sigma = _autoregression(past, fleet.name)[1]
    # From far above its level the series runs away upward, so the history moves to a given level.
    history = fleet.landings * (level / past.mean()) if past.any() else np.array([level])
    maximum = settings.maximum or max(float(history.max()), level)
    return Autocorrelated(fleet.name, level, slope, sigma, maximum, float(history[-1]))


def _autoregression(catches: Floats, fleet: str) -> tuple[float, float]:
    """The slope and sigma of greatest likelihood."""
    require(
        len(catches) >= 3 and catches.all(),
        f"An autocorrelated catch of {fleet} needs a catch.period of 3 years or more, all with "
        "landings. Or give catch.slope and catch.sigma.",
    )
    relative = catches / catches.mean()
    before, after = relative[:-1] - 1.0, np.log(relative[1:])
    slope = float(before @ after / max(before @ before, 1e-20))
    return slope, float(np.sqrt(np.mean((after - slope * before) ** 2)))
