"""A scenario: a stock and its assumed future, prepared once for all replicates."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.kernels.draws import Draws
from mse_base.lognormal import sigma_of
from operating_models.dynamics.age_population import AgeDynamics, past_f, past_numbers
from operating_models.dynamics.biomass_population import BiomassDynamics, past_biomass
from operating_models.dynamics.food_web import FoodWeb
from operating_models.dynamics.population import BY_AREA
from operating_models.dynamics.production import growth_rate
from operating_models.fishery.catch import Autocorrelated, CatchScenario
from operating_models.fishery.fishing import Fishery
from operating_models.fishery.implementation import Implementation, season_shares
from operating_models.fishery.shares import Shares
from operating_models.future.biology import Biology
from operating_models.future.changes import Change, Deviations, multipliers
from operating_models.future.movement import Movement
from operating_models.future.outlook import as_projected
from operating_models.future.recruitment import Recruitment
from operating_models.future.settlement import Settlement
from operating_models.future.tables import Yearly, warn_of_early_ends
from operating_models.observation.catch_lengths import CatchLengths
from operating_models.observation.compositions import Sampling, samplings
from operating_models.observation.surveys import Index
from operating_models.reference_points.definitions import (
    RECENT,
    age_points,
    biomass_points,
    efforts_by_f,
    fixed_shares,
    mean_fishery,
    shares_by_f,
)
from operating_models.reference_points.known_schedule import with_known
from operating_models.reference_points.named import AgeReferencePoints, BiomassReferencePoints
from operating_models.reference_points.this_year import ThisYear
from operating_models.scenario_settings import (
    ScenarioSettings,
    displaced_recruitment,
    dotted,
    settings_for,
)
from operating_models.stock import AgeStock, AnyStock, BiomassStock


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    stock: AnyStock
    settings: ScenarioSettings
    years: range
    dynamics: AgeDynamics | BiomassDynamics
    points: AgeReferencePoints | BiomassReferencePoints
    catch: CatchScenario
    implementation: Implementation
    indices: tuple[Index, ...]
    samplings: tuple[Sampling, ...]
    shares: Shares | None
    """The landings that the reference points mix the fleets by, unless they mix them by F."""

    @classmethod
    def build(
        cls, name: str, stock: AnyStock, chosen: Mapping[str, Any] | None = None, years: int = 20
    ) -> Self:
        """`chosen` holds settings by part, such as `{"recruitment": {"sigma": 0.4}}`."""
        chosen = chosen or {}
        own, settings = stock, settings_for(stock, chosen)
        stock = as_projected(own, settings.biology, settings.recruitment)
        future = range(stock.last_year + 1, stock.last_year + 1 + years)
        rows = _reference_rows(stock, settings)
        implementation = Implementation.of(stock, settings.implementation, future, rows)
        indices = tuple(
            Index.fit(
                stock,
                each,
                settings.survey.of_index(each),
                future,
                settings.survey.past == "members",
            )
            for each in settings.survey.names(stock)
        )
        lags = [settings.shortcut.lag, settings.implementation.catch_lag]
        require(
            max(lags + [index.lag for index in indices]) <= len(stock.years),
            f"A lag cannot be longer than the history of {stock.name}, {len(stock.years)} years.",
        )
        catch = CatchScenario.fit(stock, settings.catch, future)
        shares = fixed_shares(stock, settings.reference_points, implementation, catch)
        dynamics: AgeDynamics | BiomassDynamics
        points: AgeReferencePoints | BiomassReferencePoints
        if isinstance(stock, AgeStock):
            dynamics, points = _age_model(stock, settings, future, implementation, shares, chosen)
            sampled = tuple(samplings(stock, settings.survey, indices))
        else:
            dynamics, points = _biomass_model(stock, settings, future, implementation, shares)
            sampled = ()
        warn_of_early_ends(chosen, stock, future)
        points = replace(points, stated=settings.reference_points.stated)
        for key, point in points.stated.items():
            require(
                (points[key] > 0).all(),
                f"reference_points.{key} is {point}, which is 0 or undefined for {stock.name}.",
            )
        return cls(
            name,
            own,
            settings,
            future,
            dynamics,
            points,
            catch,
            implementation,
            indices,
            sampled,
            shares,
        )

    @property
    def members(self) -> int:
        """The stock's own, or one for each curve of a bootstrap."""
        return self.implementation.members

    @functools.cached_property
    def advice_years(self) -> range:
        return self.implementation.advice_years(self.years)

    @functools.cached_property
    def catch_lengths(self) -> CatchLengths | None:
        if not (isinstance(self.stock, AgeStock) and self.stock.growth):
            return None
        return CatchLengths(self.stock, self.settings.survey.catch_lengths)

    @property
    def f_column(self) -> str:
        """The F that rules, limits and reference points speak in."""
        return "fbar" if self.settings.reference_points.f_measure == "fbar" else "f"

    def start(self, draws: Draws, years: range, procedures: int) -> tuple[Fishery, ThisYear]:
        """A block's fleets, and the year of its population."""
        designs, implementation = [index.design for index in self.indices], self.implementation
        population = self.dynamics.start(draws, years, procedures, designs)
        members, by_landings = draws.distinct_members(self.members), self.shares is not None
        now = ThisYear(population, self.points, implementation, self._efforts, by_landings, members)
        return Fishery(implementation, self.catch, draws, years, population, now.reach_f), now

    @functools.cached_property
    def _efforts(self) -> Floats:
        rows = _reference_rows(self.stock, self.settings)
        return efforts_by_f(self.implementation.stock, rows, self.implementation.landed)

    @property
    def area_columns(self) -> dict[str, list[str]]:
        """The names of each quantity's columns by area, if there are several areas."""
        areas = self.stock.structure.areas
        return {what: [f"{what}_{area}" for area in areas] for what in BY_AREA if len(areas) > 1}

    @property
    def predator_columns(self) -> list[str]:
        return (
            list(self.dynamics.food_web.hunters) if isinstance(self.dynamics, AgeDynamics) else []
        )

    def parameters(self) -> dict[str, float]:
        """As given or estimated, by config key. For an ensemble, the median over its members."""
        values: dict[str, Any] = {}
        if isinstance(self.dynamics, AgeDynamics):
            values["recruitment"] = self.dynamics.recruitment.parameters()
            values["predators"] = self.dynamics.food_web.parameters()
        values["survey.indices"] = {index.name: index.parameters() for index in self.indices}
        values["catch.fleets"] = {
            each.fleet: {key: getattr(each, key) for key in ("level", "slope", "sigma", "maximum")}
            for each in self.catch.fleets
            if isinstance(each, Autocorrelated)
        }
        found = {key: float(np.median(value)) for key, value in dotted(values)}
        return found | dict(self._extremes_of_tables())

    def _extremes_of_tables(self) -> Iterator[tuple[str, float]]:
        aged = self.stock if isinstance(self.stock, AgeStock) else None
        for part in ("recruitment", "biology"):
            for name, change in vars(getattr(self.settings, part)).items():
                if isinstance(change, Change) and change.table:
                    values = Yearly.read(change.table, f"{part}.{name}.table", aged).values
                    yield f"{part}.{name}.least", float(values.min())
                    yield f"{part}.{name}.greatest", float(values.max())


def _reference_rows(stock: AnyStock, settings: ScenarioSettings) -> slice:
    if not isinstance(stock, AgeStock):
        return RECENT
    return stock.rows(settings.reference_points.period, "reference_points.period")


def _age_model(
    stock: AgeStock,
    settings: ScenarioSettings,
    years: range,
    implementation: Implementation,
    shares: Shares | None,
    chosen: Mapping[str, Any],
) -> tuple[AgeDynamics, AgeReferencePoints]:
    movement = Movement.of(stock, settings.biology, years)
    settlement = Settlement.of(stock, settings.recruitment)
    rows, in_fbar = _reference_rows(stock, settings), settings.reference_points.f_measure == "fbar"
    structure = movement.cycle.structure
    schedule, by_f = mean_fishery(stock, rows, implementation, structure, settlement.mean, in_fbar)
    # The curve is that of the stock as it was, so that a scenario's loss of spawners is felt.
    own = Settlement.of(stock, replace(settings.recruitment, shares={})).mean
    as_it_was = replace(schedule.unfished, structure=stock.structure, recruit_shares=own)
    spr0 = as_it_was.spawners_per_recruit(0.0)
    common = {*chosen.get("recruitment", ()), *displaced_recruitment(stock, chosen)}
    recruitment = Recruitment.fit(stock, settings.recruitment, years, spr0, common)
    schedule, by_f = with_known(
        stock, settings.reference_points.known, rows, implementation.landed, schedule, by_f
    )
    fished = stock.rows(settings.catch.period, "catch.period")
    dynamics = AgeDynamics(
        stock=stock,
        biology=Biology.of(stock, settings.biology, years, implementation.landed),
        recruitment=recruitment,
        settlement=settlement,
        movement=movement,
        food_web=FoodWeb.of(stock, settings.predators, settings.biology.period),
        season_shares=season_shares(stock, settings.implementation, fished),
        start_error=Deviations.stationary(sigma_of(settings.biology.start_cv)),
        common_start_error=Deviations.stationary(sigma_of(settings.biology.start_ssb_cv)),
        survival_error=Deviations.stationary(sigma_of(settings.biology.survival_cv)),
        pope=schedule.pope,
        in_fbar=in_fbar,
        max_f=implementation.max_f,
        states=stock.across(lambda member: past_numbers(member, settings.shortcut.lag)),
        f=stock.across(lambda member: past_f(member, schedule.pope, in_fbar)),
        ssb=stock.across(lambda member: member.ssb[-max(stock.recruitment_lag, 1) :]),
    )
    # Where an F is a mean by numbers, even a fixed mix must be scaled to each.
    mix = by_f if schedule.weighs_by_numbers else None
    if shares:
        seasons = stock.across(lambda _: dynamics.season_shares.T)
        mix = replace(by_f, seasons=seasons, shares=shares)
    points = settings.reference_points
    return dynamics, age_points(stock, points, schedule, recruitment, mix, by_f, implementation)


def _biomass_model(
    stock: BiomassStock,
    settings: ScenarioSettings,
    years: range,
    implementation: Implementation,
    shares: Shares | None,
) -> tuple[BiomassDynamics, BiomassReferencePoints]:
    require(
        not any(settings.predators.values()),
        f"{stock.name} is a biomass model, without the ages and M that predators need.",
    )
    shares = shares or shares_by_f(stock, RECENT)
    points, lag = biomass_points(stock, shares, implementation.landed), settings.shortcut.lag
    dynamics = BiomassDynamics(
        r=growth_rate(points.msy, points.k, points.shape),
        k=points.k,
        shape=points.shape,
        msy_error=Deviations.stationary(sigma_of(settings.biology.msy_cv)),
        msy_trend=multipliers(
            settings.biology.msy_change, years, "biology.msy_change", positive=True
        ),
        start_error=Deviations.stationary(sigma_of(settings.biology.start_cv)),
        landed=implementation.landed,
        max_f=implementation.max_f,
        states=stock.across(lambda member: past_biomass(member, lag)),
        f=stock.across(lambda member: member.f),
    )
    return dynamics, points
