"""How advice is put into effect: a scenario's settings, fitted to a stock's fleets."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

import numpy as np

from mse_base.arrays import Bools, Floats
from mse_base.errors import require, unknown
from mse_base.reading.words import year_of
from mse_base.settings import Correlation, Count, Fraction, NotNegative, Positive, Range
from operating_models.fishery.shares import Shares
from operating_models.future.biology import Cv, future_of_fleets
from operating_models.future.tables import Yearly
from operating_models.stock import LARGEST_F, NEARLY_ONE, AgeStock, AnyStock, CatchEquation
from operating_models.stock.past_fishing import recent_season_shares

Lag = Annotated[int, Range(least=1, most=50)]
InterimCatch = NotNegative | dict[str, NotNegative] | None


@dataclass(frozen=True, kw_only=True)
class ImplementationSettings:
    tac: Literal["target", "ceiling"] = "target"
    allocation: dict[str, NotNegative] = field(default_factory=dict)
    seasons: dict[str, dict[str, NotNegative]] = field(default_factory=dict)
    outside_tac: tuple[str, ...] = ()
    discards: NotNegative | dict[str, NotNegative] = 0.0
    bias: Positive = 1.0
    cv: Cv = 0.0
    reporting: Positive = 1.0
    effort_bias: Positive = 1.0
    effort_cv: Cv = 0.0
    effort_rho: Correlation = 0.0
    effort_bias_correction: bool = True
    creep: Annotated[float, Range(above=-1, most=1)] | str = 0.0
    release_mortality: Fraction | dict[str, Fraction] | None = None
    closures: Literal["displaced", "lost"] = "displaced"
    banking: Fraction = 0.0
    borrowing: Fraction = 0.0
    carry_over: Literal["as_needed", "alternating"] = "as_needed"
    suspend_on_signal: bool = False
    catch_equation: CatchEquation | None = None
    max_f: Annotated[float, Range(above=0, most=100)] = 10.0
    max_harvest_rate: Annotated[float, Range(above=0, most=1)] = 0.9
    interim_catch: dict[str, InterimCatch] = field(default_factory=dict)
    interval: Count = 1
    catch_lag: Lag = 1

    def equation(self, stock: AnyStock) -> str:
        aged = isinstance(stock, AgeStock)
        return (self.catch_equation or stock.catch_equation) if aged else "production"  # type: ignore

    def unused(self, stock: AnyStock) -> dict[str, str]:
        equation = self.equation(stock)
        idle = {"max_harvest_rate": "only Pope's equation has it; the limit here is max_f"}
        if equation == "pope":
            idle = {"max_f": "Pope's equation has max_harvest_rate instead"}
        if not self.effort_cv:
            keys = ("effort_rho", "effort_bias_correction")
            idle |= dict.fromkeys(keys, "implementation.effort_cv is 0")
        if len(stock.structure.seasons) == 1:
            idle["seasons"] = f"{stock.name} has one season"
        if len(stock.structure.areas) == 1:
            idle["closures"] = f"{stock.name} has one area"
        if not (isinstance(stock, AgeStock) and stock.growth):
            idle["release_mortality"] = f"{stock.name} has no lengths, and so no size limit"
        if not (self.banking or self.borrowing):
            idle |= dict.fromkeys(
                ("carry_over", "suspend_on_signal"), "no quota is banked or borrowed"
            )
        if equation == "production":
            idle["catch_equation"] = f"{stock.name} is a biomass model"
        return idle


@dataclass(frozen=True, eq=False)
class Implementation:
    """Arrays are `(fleet,)`. With no `allocation`, a TAC is shared as that year's catch scenario,
    or if that is nil as the last of the `past_landings` `(year, fleet)`.

    `landed` is the share of the kill that is not discarded. `interim` has the catch of each year
    before the first advice: by fleet, a total, or None for the catch scenario. `usual_f`
    `(season, fleet, member)` is the F of an effort of 1, which the `bycatch` fleets keep.
    `creep` is each year's gain in efficiency.
    """

    stock: AnyStock
    settings: ImplementationSettings
    bound: Bools
    allocation: Floats | None
    landed: Floats
    interim: tuple[Floats | float | None, ...]
    equation: str
    past_landings: Floats
    usual_f: Floats
    bycatch: Bools
    release_mortality: Floats
    creep: Yearly

    @classmethod
    def of(
        cls, stock: AnyStock, settings: ImplementationSettings, years: range, rows: slice
    ) -> Self:
        """`rows` are the reference period."""
        bound = _by_fleet(stock, dict.fromkeys(settings.outside_tac, 1.0)) == 0
        require(bound.any(), "implementation.outside_tac leaves no fleet for a TAC to limit.")
        discards = settings.discards
        if not isinstance(discards, dict):
            discards = dict.fromkeys(stock.fleet_names, discards)
        released = settings.release_mortality
        if not isinstance(released, dict):
            released = {} if released is None else dict.fromkeys(stock.fleet_names, released)
        return cls(
            stock,
            settings,
            bound,
            _allocation(stock, settings.allocation, bound),
            1.0 / (1.0 + _by_fleet(stock, discards)),
            _interim(stock, settings.interim_catch, years),
            settings.equation(stock),
            np.transpose([fleet.landings for fleet in stock.fleets]),
            stock.across(lambda member: _usual_f(member, rows, settings.equation(stock))),
            stock.bycatch,
            _by_fleet(stock, released, absent=np.nan),
            _creep(settings.creep, years),
        )

    @property
    def members(self) -> int:
        return self.usual_f.shape[-1]

    @property
    def max_f(self) -> float:
        return self.settings.max_harvest_rate if self.equation == "pope" else self.settings.max_f

    def efficiency(self, years: range) -> float:
        """What an effort gives once the gains of these `years` have been made."""
        rows = self.creep.rows(years)
        return float(np.prod(1.0 + self.creep.values[rows[rows >= 0]]))

    def advice_years(self, years: range) -> range:
        return years[len(self.interim) :: self.settings.interval]

    def with_interim(self, demand: Floats) -> Floats:
        """The catch scenario `(year, fleet, replicate)`, with the catches before the first
        advice."""
        for row, catch in enumerate(self.interim[: len(demand)]):
            if isinstance(catch, float):
                demand[row] = catch * self.shares_among(demand[row], np.ones_like(self.bound))
            elif catch is not None:
                demand[row] = catch[:, None]
        return demand

    def shares(self, demand: Floats) -> Shares:
        """Of the TAC and outside it, where the catch scenario is `demand` `(fleet, replicate)`."""
        return Shares(self.shares_among(demand, self.bound), demand * ~self.bound[:, None])

    def shares_among(self, demand: Floats, among: Bools) -> Floats:
        if self.allocation is not None and (among == self.bound).all():
            return np.broadcast_to(self.allocation[:, None], demand.shape)
        wanted = np.where(among[:, None], demand, 0.0)
        total = wanted.sum(axis=-2, keepdims=True)
        if total.all():
            return wanted / total
        fished = [row for row in self.past_landings * among if row.any()]
        last = fished[-1] if fished else among * 1.0
        wanted = np.where(total > 0, wanted, last[:, None])
        return wanted / wanted.sum(axis=-2, keepdims=True)


def _creep(given: float | str, years: range) -> Yearly:
    if not isinstance(given, str):
        return Yearly(None, np.array([[given]]))
    key = "implementation.creep"
    return Yearly.read(given, key, most=1).within(years, key)


def _usual_f(stock: AnyStock, rows: slice, equation: str) -> Floats:
    """`(season, fleet)`. A rate under the other catch equation spares as many fish."""
    f = np.transpose([stock.efforts_of(fleet)[rows].mean(axis=0) for fleet in stock.fleets])
    if not isinstance(stock, AgeStock) or equation == stock.catch_equation:
        return f
    return -np.expm1(-f) if equation == "pope" else -np.log(np.maximum(1 - f, np.exp(-LARGEST_F)))


def _by_fleet(stock: AnyStock, values: dict[str, float], absent: float = 0.0) -> Floats:
    for name in values:
        if name not in stock.fleet_names:
            raise unknown("fleet", name, stock.fleet_names)
    return np.array([values.get(name, absent) for name in stock.fleet_names])


def season_shares(stock: AgeStock, settings: ImplementationSettings, rows: slice) -> Floats:
    """`(fleet, season)`: how each spreads its catch, by default as it did in `rows`."""
    shares = recent_season_shares(stock, rows)
    _by_fleet(stock, dict.fromkeys(settings.seasons, 0.0))
    for fleet, given in settings.seasons.items():
        own = np.zeros(shares.shape[1])
        own[[stock.structure.place("season", name) for name in given]] = list(given.values())
        require(
            abs(own.sum() - 1) < NEARLY_ONE,
            f"The shares in implementation.seasons.{fleet} add up to {own.sum():g}. They must add "
            "up to 1, so give 0 to a season that is to have none.",
        )
        place = stock.fleet_names.index(fleet)
        selected = future_of_fleets(stock, "next_selectivity")[place].reshape(len(own), -1)
        in_vain = (own > 0) & ~selected.any(axis=1)
        require(
            not in_vain.any(),
            f"The fleet {fleet} selects no fish in {stock.structure.seasons[in_vain.argmax()].name}"
            f", so give that season no share in implementation.seasons.{fleet}.",
        )
        shares[place] = own / own.sum()
    return shares


def _allocation(stock: AnyStock, shares: dict[str, float], bound: Bools) -> Floats | None:
    if not shares:
        return None
    allocation = _by_fleet(stock, shares)
    require(
        not allocation[~bound].any(),
        "implementation.allocation gives a share to a fleet that is outside the TAC.",
    )
    require(
        not allocation[stock.bycatch].any(),
        "implementation.allocation gives a share to a fleet that lands nothing.",
    )
    total = allocation.sum()
    require(
        abs(total - 1) < NEARLY_ONE,
        f"The shares in implementation.allocation add up to {total:g}. They must add up to 1.",
    )
    return allocation / total


def _interim(
    stock: AnyStock, catches: dict[str, InterimCatch], years: range
) -> tuple[Floats | float | None, ...]:
    expected = [str(years.start + row) for row in range(len(catches))]
    catches = {str(year_of(year) or year): catch for year, catch in catches.items()}
    require(
        sorted(catches) == sorted(expected),
        f"The years of implementation.interim_catch must run on from {years.start}, without gaps.",
    )
    in_order = [catches[year] for year in expected]
    for year, catch in zip(expected, in_order, strict=True):
        require(
            not isinstance(catch, dict) or set(catch) == set(stock.fleet_names),
            f"implementation.interim_catch.{year} must name every fleet and no other: "
            f"{', '.join(stock.fleet_names)}.",
        )
    return tuple(_by_fleet(stock, each) if isinstance(each, dict) else each for each in in_order)
