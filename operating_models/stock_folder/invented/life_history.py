"""A stock with no assessment, built from its life history. Ranges make it an ensemble.

Length follows von Bertalanffy, weight is a * length^b, maturity and selectivity are logistic in
age, and recruitment is Beverton-Holt. Each member starts unfished. Its F follows `fishing`, or else
rises in a straight line over the first half of the history, and is scaled to leave its `depletion`.
"""

import functools
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, Literal

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.lognormal import sigma_of
from mse_base.settings import Fraction, NotNegative, Positive, Range
from operating_models.future.curves import BevertonHolt
from operating_models.reference_points.per_recruit import Schedule
from operating_models.stock import MAX_AGES, AgeFleet, AgeStock, Growth, Survey, Units
from operating_models.stock_folder.invented.fishing_history import (
    FishingPoint,
    check_points,
    f_by_year,
)

MAX_CELLS = 20_000_000
_LARGEST_F = 5.0
_DRAWN = ("r0", "steepness", "spr0", "sigma")
_Steepness = Annotated[float, Range(above=0.2, most=1)]
_Share = Annotated[float, Range(above=0, most=0.99)]
_Spread = Annotated[float, Range(least=0, most=2)]
_Time = Annotated[float, Range(least=-20, below=1)]
_Power = Annotated[float, Range(least=1, most=5)]
_Mortality = Annotated[float, Range(least=0.005, most=5)]
_Sizes = Positive | tuple[Positive, Positive]
_Ages = NotNegative | tuple[NotNegative, NotNegative]


@dataclass(frozen=True, kw_only=True)
class LifeHistory:
    """A pair is the range of a uniform draw. `*_95` is by default a year after `*_50`."""

    natural_mortality: _Mortality | tuple[_Mortality, _Mortality] | Literal["gislason"]
    linf: _Sizes
    k: _Sizes
    t0: _Time | tuple[_Time, _Time] = 0.0
    weight_a: _Sizes = 1e-5
    weight_b: _Power | tuple[_Power, _Power] = 3.0
    maturity_50: _Ages
    maturity_95: _Ages | None = None
    selectivity_50: _Ages | None = None
    selectivity_95: _Ages | None = None
    steepness: _Steepness | tuple[_Steepness, _Steepness]
    depletion: _Share | tuple[_Share, _Share] | None = None
    sigma_r: _Spread | tuple[_Spread, _Spread] = 0.5
    last_year: Annotated[int, Range(least=1000, most=2999)]
    history: Annotated[int, Range(least=5, most=200)] = 40
    max_age: Annotated[int, Range(least=2, most=MAX_AGES)] | None = None
    last_catch: Positive | None = None
    unfished_ssb: Positive | None = None
    fishing: tuple[FishingPoint, ...] | None = None
    selectivity: tuple[NotNegative, ...] | None = None
    spawning_fraction: Fraction = 0.0
    weight_timing: Fraction = 0.0
    catch_timing: Fraction = 0.5
    length_cv: Annotated[float, Range(above=0, most=0.3)] = 0.1
    survey_selectivity: tuple[NotNegative, ...] | None = None
    survey_cv: _Spread = 0.2
    members: Annotated[int, Range(least=1, most=2000)] = 200
    seed: Annotated[int, Range(least=0)] = 1

    def __post_init__(self) -> None:
        for name, (low, high) in self.ranges.items():
            require(low <= high, f"life_history.{name} must be [lowest, highest].")
        require(
            (self.selectivity is None) != (self.selectivity_50 is None)
            and None in (self.selectivity, self.selectivity_95),
            "life_history needs either selectivity_50, or a selectivity for each age.",
        )
        require(
            self.depletion is not None or self.fishing is not None,
            "life_history needs a depletion, or the points of its past fishing.",
        )
        require(
            None in (self.last_catch, self.unfished_ssb),
            "Give life_history.last_catch or life_history.unfished_ssb, not both.",
        )
        if self.fishing is not None:
            check_points(self.fishing, self.years)
        for name in ("selectivity", "survey_selectivity"):
            given = getattr(self, name)
            require(
                given is None or (len(given) == self.oldest and any(given)),
                f"life_history.{name} needs a value for each age from 1 to {self.oldest}, the "
                "max_age, and one of them above 0.",
            )
        for curve in ("maturity", "selectivity")[: 1 if self.selectivity else 2]:
            half, full = self.ranges[f"{curve}_50"], self.ranges.get(f"{curve}_95", (np.inf,) * 2)
            require(half[1] < full[0], f"life_history.{curve}_95 must be above all of {curve}_50.")
            require(
                half[1] < self.oldest,
                f"life_history.{curve}_50 is an age, not a length: it must be below the "
                f"plus group, {self.oldest}.",
            )
        require(
            self.members * self.history * self.oldest <= MAX_CELLS,
            f"life_history: members x history x max_age is over the limit of {MAX_CELLS:,}.",
        )

    @functools.cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        names = [field.name for field in fields(self)]
        given = {name: getattr(self, name) for name in names[: names.index("last_year")]}
        return {
            name: value if isinstance(value, tuple) else (value, value)
            for name, value in given.items()
            if isinstance(value, int | float | tuple)
        }

    @property
    def years(self) -> range:
        return range(self.last_year - self.history + 1, self.last_year + 1)

    @functools.cached_property
    def oldest(self) -> int:
        """By default, the age that 1% of an unfished cohort reaches."""
        if "natural_mortality" not in self.ranges:
            require(self.max_age, "life_history.natural_mortality: gislason needs a max_age.")
        years = np.ceil(np.log(100) / self.ranges.get("natural_mortality", (1.0,))[0])
        return self.max_age or int(np.clip(years + 1, 3, MAX_AGES))


def ensemble(life: LifeHistory, about: Mapping[str, Any]) -> AgeStock:
    """`about` holds the stock's name, description, source, units and defaults."""
    recruitment = about["defaults"].get("recruitment", {})
    require(
        isinstance(recruitment, Mapping) and not recruitment.keys() & {"model", *_DRAWN},
        f"A life history sets its own recruitment curve. Take model, {', '.join(_DRAWN)} out of "
        "defaults.recruitment.",
    )
    drawn = _draw(life)
    schedule = _schedule(life, drawn)
    f, numbers = _fish_down(life, drawn, schedule, bool(recruitment.get("bias_correction", True)))
    about = dict(about)
    if about["units"] == Units():
        unit = f"the unit of {'unfished_ssb' if life.unfished_ssb else 'last_catch'}"
        about["units"] = Units(ssb=unit, biomass=unit, numbers="that unit over the unit of weight")
    stocks = [
        _stock(life, about, drawn, schedule, f[:, index], numbers[..., index], index)
        for index in range(life.members + 1)
    ]
    return replace(stocks[0], members=tuple(stocks[1:]))


def _stream(life: LifeHistory, name: str) -> np.random.Generator:
    """A stream per quantity, so that changing one range leaves the other draws as they were."""
    return np.random.default_rng([life.seed, zlib.crc32(name.encode())])


def _draw(life: LifeHistory) -> dict[str, Floats]:
    """The middle of each range, for the central stock, and then each member's value."""
    return {
        name: low + (high - low) * _chances(life, name) for name, (low, high) in life.ranges.items()
    }


def _chances(life: LifeHistory, name: str) -> Floats:
    return np.append(0.5, _stream(life, name).random(life.members))


def _length(life: LifeHistory, drawn: dict[str, Floats], time: float) -> Floats:
    ages = np.arange(1, life.oldest + 1)[:, None] + time
    return -drawn["linf"] * np.expm1(-drawn["k"] * (ages - drawn["t0"]))


def _logistic(life: LifeHistory, drawn: dict[str, Floats], curve: str) -> Floats:
    half = drawn[f"{curve}_50"]
    width = drawn.get(f"{curve}_95", half + 1) - half
    ages = np.arange(1, life.oldest + 1)[:, None]
    return np.exp(-np.logaddexp(0.0, -np.log(19) * (ages - half) / width))


def _schedule(life: LifeHistory, drawn: dict[str, Floats]) -> Schedule:
    weight, landed = (
        drawn["weight_a"] * _length(life, drawn, time) ** drawn["weight_b"]
        for time in (life.weight_timing, life.catch_timing)
    )
    if life.selectivity:
        selectivity = np.array(life.selectivity)[:, None] * np.ones_like(weight)
    else:
        selectivity = _logistic(life, drawn, "selectivity")
    selectivity /= selectivity.max(axis=0)
    if life.natural_mortality == "gislason":
        # Gislason, Daan, Rice and Pope, "Size, growth, temperature and the natural mortality of
        # marine fish". Lengths are in cm.
        mortality = np.exp(0.55) * drawn["k"] * drawn["linf"] ** 1.44
        mortality = mortality * _length(life, drawn, 0.5) ** -1.61
    else:
        mortality = drawn["natural_mortality"] * np.ones_like(weight)
    spawning = _logistic(life, drawn, "maturity") * weight
    before = life.spawning_fraction
    return Schedule(mortality, selectivity, selectivity * landed, spawning, weight, before, before)


def _fish_down(
    life: LifeHistory, drawn: dict[str, Floats], schedule: Schedule, corrected: bool
) -> tuple[Floats, Floats]:
    """F `(year, member)` and numbers `(year, age, member)` for R0 = 1."""
    spr0 = schedule.spawners_per_recruit(0.0)
    curve = BevertonHolt(np.ones_like(spr0), drawn["steepness"], spr0)
    normal = _stream(life, "recruits").standard_normal((life.members, life.history)).T
    luck = np.exp(drawn["sigma_r"][1:] * normal - corrected * drawn["sigma_r"][1:] ** 2 / 2)
    luck = np.column_stack([np.ones(life.history), luck])
    effort = np.minimum(1.0, np.arange(life.history) / (life.history // 2))[:, None]
    if life.fishing:
        chances = [_chances(life, f"fishing {point.year}") for point in life.fishing]
        effort = f_by_year(life.fishing, chances, life.years, schedule, curve)
    numbers = np.empty((life.history, *schedule.weight.shape))
    numbers[0] = schedule.survivors(0.0)

    def depletion_at(level: Floats) -> Floats:
        for year, fish in enumerate(numbers):
            z = schedule.natural_mortality + effort[year] * level * schedule.selectivity
            spawners = (
                fish * np.exp(-life.spawning_fraction * z) if life.spawning_fraction else fish
            )
            ssb = (spawners * schedule.spawning_output).sum(axis=0)
            if year + 1 < life.history:
                alive = fish * np.exp(-z)
                numbers[year + 1, 1:] = alive[:-1]
                numbers[year + 1, -1] += alive[-1]
                numbers[year + 1, 0] = curve.expected(ssb) * luck[year + 1]
        return ssb / spr0

    if life.depletion is None:
        depletion_at(np.ones_like(spr0))
        return effort, numbers
    require(effort.any(axis=0).all(), "life_history.fishing needs an F above 0.")
    effort = effort / effort.max(axis=0)

    # Poor recruitment alone may leave a member below its depletion; its luck is then toned down.
    target, low = drawn["depletion"], np.full_like(spr0, 1e-3 * schedule.natural_mortality.min())
    for step in range(10):
        unlucky = depletion_at(low) < target
        if not unlucky.any():
            break
        luck[:, unlucky] **= 0.5 if step < 9 else 0.0
    width = _LARGEST_F
    for _ in range(30):
        width /= 2
        low = np.where(depletion_at(low + width) > target, low + width, low)
    missed = depletion_at(low) > target * 1.01
    require(
        not missed.any(),
        f"life_history: an F of {_LARGEST_F:g} cannot bring SSB down to a depletion of "
        f"{target[missed.argmax()]:.3g}. Raise depletion, or lower selectivity_50.",
    )
    return effort * low, numbers


def _stock(
    life: LifeHistory,
    about: dict[str, Any],
    drawn: dict[str, Floats],
    schedule: Schedule,
    f: Floats,
    numbers: Floats,
    index: int,
) -> AgeStock:
    """One member, scaled to its `unfished_ssb`, or to land `last_catch` in the last year."""
    own = schedule.take(np.array([index]))
    landings = (numbers * own.yield_per_fish(f[:, None])[..., 0]).sum(axis=1)
    spr0 = own.spawners_per_recruit(0.0)[0]
    require(
        life.unfished_ssb or landings[-1] > 0,
        "life_history.fishing has no last catch to set the scale by. Give unfished_ssb.",
    )
    r0 = life.unfished_ssb / spr0 if life.unfished_ssb else (life.last_catch or 1e3) / landings[-1]

    def table(values: Floats) -> Floats:
        return np.repeat(values.T, life.history, axis=0)

    one = {name: values[[index]] for name, values in drawn.items()}
    landed = one["weight_a"] * _length(life, one, life.catch_timing) ** one["weight_b"]
    fleet = AgeFleet(
        name="fishery",
        landings=r0 * landings,
        f=f.copy(),
        selectivity=table(own.selectivity),
        weight=table(landed),
    )
    spread = sigma_of(life.survey_cv)
    error = np.exp(spread * _stream(life, f"survey {index}").standard_normal(life.history))
    surveyed = np.array(life.survey_selectivity or own.selectivity[:, 0])
    vulnerable = (numbers * (surveyed * own.weight.T)).sum(axis=1)
    survey = Survey(
        name="survey",
        index=r0 * vulnerable * error,
        selectivity=surveyed,
        measure="biomass",
        cv=np.full(life.history, life.survey_cv),
    )
    curve = (r0, one["steepness"][0], spr0, one["sigma_r"][0])
    recruitment = {"model": "beverton_holt", **dict(zip(_DRAWN, map(float, curve), strict=True))}
    recruitment |= {"rho": 0.0, **about["defaults"].get("recruitment", {})}
    grown = {"timing": life.catch_timing - life.weight_timing}
    observed = {"cv": life.survey_cv, "past": "members", "catch_lengths": grown}
    defaults = {"reference_points": {"recruits": "curve"}, "survey": observed}
    about = about | {
        "defaults": _merged(defaults, about["defaults"]) | {"recruitment": recruitment}
    }
    return AgeStock(
        **about,
        years=np.array(life.years),
        ages=np.arange(1, life.oldest + 1),
        fleets=(fleet,),
        surveys=(survey,),
        numbers=r0 * numbers,
        natural_mortality=table(own.natural_mortality),
        weight=table(own.weight),
        maturity=table(_logistic(life, one, "maturity")),
        fecundity=table(own.weight),
        recruitment_lag=1,
        spawning_fraction=life.spawning_fraction,
        growth=Growth(_length(life, one, life.weight_timing)[:, 0], life.length_cv),
    )


def _merged(usual: Any, given: Any) -> Any:
    if not (isinstance(usual, Mapping) and isinstance(given, Mapping)):
        return given
    return {**usual, **{key: _merged(usual.get(key), value) for key, value in given.items()}}
