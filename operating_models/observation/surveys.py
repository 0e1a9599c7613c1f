"""Survey indices: I = q * bias * (1 + drift)^t * A0 * (A / A0)^hyperstability * exp(e).

A is the abundance that the survey selects, A0 its geometric mean in the history, and t the number
of years since the history ended, from 1. `dynamics/kernel/census.py` counts A. `Index.start` draws
the *gain*, q * bias * (1 + drift)^t * exp(e), and `Instrument.read` multiplies the rest by it.
"""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mse_base.arrays import Bools, Floats
from mse_base.errors import InputWarning, require
from mse_base.kernels.draws import Draws
from mse_base.lognormal import sigma_of
from operating_models.dynamics.biomass_population import past_production
from operating_models.dynamics.population import Design
from operating_models.future.changes import Deviations, autocorrelation, multipliers, spread
from operating_models.future.tables import warn_if_beyond
from operating_models.observation.lengths import selected_at_age
from operating_models.observation.survey_settings import MAX_HYPERSTABILITY, IndexSettings
from operating_models.stock import AgeStock, AnyStock, Survey

# With fewer, a slope or a correlation is little but chance.
_FEWEST_POINTS = 5


@dataclass(frozen=True, eq=False)
class Index:
    """`past` is the observed history. `usual` is A0, and `power` the hyperstability.

    They and `catchability` are `(member,)`. `residuals` `(year, member)` are the history's e, and
    `pasts` `(year, member)` is what procedures are shown of it; one column may stand for all.
    `trend` `(year,)` is any change in catchability.
    """

    name: str
    settings: IndexSettings
    design: Design
    past: Floats
    catchability: Floats
    usual: Floats
    power: Floats
    residuals: Floats
    errors: Deviations
    planned: Bools
    pasts: Floats
    trend: Floats

    @classmethod
    def fit(
        cls, stock: AnyStock, name: str, settings: IndexSettings, years: range, own: bool = False
    ) -> Self:
        """If `own`, each member has its own observed past."""
        key = f"survey.indices.{name}"
        real = next((survey for survey in stock.surveys if survey.name == name), None)
        _check_new(stock, real, settings, key)
        design = _design(stock, real, settings, key)
        past = np.full(len(stock.years), np.nan) if real is None else real.index
        pasts = past[:, None]
        if own and real is not None:
            pasts = stock.across(lambda member: member.surveys[stock.surveys.index(real)].index)
        rows = stock.rows(settings.period, "survey.period")
        abundance = _past_abundance(stock, design)
        require(abundance[rows].any(axis=0).all(), f"{key} selects no fish in survey.period.")
        logs = np.log(np.where(abundance > 0, abundance, np.nan))
        usual = np.nanmean(logs[rows], axis=0)
        residuals = np.log(np.where(pasts > 0, pasts, np.nan)) - logs
        observed = int(np.isfinite(residuals[rows]).sum(axis=0).min())
        sigma = _given_sigma(settings)
        require(
            real is None or observed >= (3 if sigma is None else settings.catchability is None),
            f"The survey {name} has {observed} values in survey.period, too few to estimate its "
            f"error. Give {key}.period, or {key}.cv and {key}.catchability.",
        )
        if settings.hyperstability == "estimate":
            power = _hyperstability(residuals[rows], logs[rows], name)
        else:
            given = settings.hyperstability
            power = np.full_like(usual, 1.0 if given is None else given)
        # The scale is set where the index was observed, so that it carries on without a step.
        residuals += (1.0 - power) * (logs - usual)
        if settings.catchability is None and real is not None:
            log_q = np.nanmean(residuals[rows], axis=0)
        else:
            log_q = np.full_like(usual, np.log(settings.catchability or 1.0))
        errors = Deviations(
            spread(residuals[rows]) if sigma is None else np.full_like(usual, sigma),
            _rho(residuals[rows], name)
            if settings.rho == "estimate"
            else np.full_like(usual, settings.rho or 0.0),
            residuals[-1] - log_q,
        )
        planned = _planned(settings, years, key)
        q, usual, residuals = np.exp(log_q), np.exp(usual), residuals - log_q
        trend = multipliers(settings.change, years, f"{key}.change", positive=True)
        return cls(
            name, settings, design, past, q, usual, power, residuals, errors, planned, pasts, trend
        )

    def parameters(self) -> dict[str, Floats]:
        optional = {"rho": self.errors.rho, "hyperstability": self.power}
        return {"catchability": self.catchability, "sigma": self.errors.sigma} | {
            key: value for key, value in optional.items() if getattr(self.settings, key) is not None
        }

    @property
    def lag(self) -> int:
        return self.settings.lag or 1

    def start(self, draws: Draws, years: range) -> "Instrument":
        settings, members = self.settings, draws.distinct_members(len(self.usual))
        stream = f"index {self.name}"
        if settings.bias_correction:
            gain = self.errors.with_mean_one(draws, stream, years)
        else:
            gain = np.exp(self.errors.draw(draws, stream, years))
        drift = np.array([(1.0 + (settings.drift or 0.0)) ** (t + 1) for t in range(len(years))])
        yearly = np.where(self.planned[: len(years)], (settings.bias or 1.0) * drift, np.nan)
        gain *= (yearly * self.trend[: len(years)])[:, None]
        gain *= self.catchability[members]
        if settings.missed:
            gain[draws.uniform(f"missed {self.name}", years) < settings.missed] = np.nan
        power = settings.hyperstability
        if isinstance(power, str):
            return Instrument(years, gain, self.usual[members], self.power[members])
        return Instrument(years, gain, self.usual[members], power)


@dataclass(frozen=True, eq=False)
class Instrument:
    """A survey in one block. `gain` `(year, replicate)` is NaN where it is not made."""

    years: range
    gain: Floats
    usual: Floats
    hyperstability: Floats | float | None

    def read(self, abundance: Floats, year: int) -> Floats:
        if self.hyperstability is not None:
            abundance = self.usual * (abundance / self.usual) ** self.hyperstability
        return self.gain[year - self.years.start] * abundance


def _given_sigma(settings: IndexSettings) -> float | None:
    if isinstance(settings.cv, str) or isinstance(settings.sigma, str):
        return None
    return settings.sigma if settings.cv is None else sigma_of(settings.cv)


def _hyperstability(residuals: Floats, logs: Floats, name: str) -> Floats:
    """The least-squares slope of ln I on ln A, from `residuals` ln I - ln A and `logs` ln A."""
    key, seen = f"survey.indices.{name}.hyperstability", np.isfinite(residuals)
    logs = np.where(seen, logs, np.nan)
    require(
        seen.sum(axis=0).min() >= _FEWEST_POINTS and spread(logs).min() > 1e-6,
        f"To estimate its hyperstability, the survey {name} needs {_FEWEST_POINTS} values or more "
        f"in survey.period, over which the stock changed. Give {key} a number.",
    )
    centred = logs - np.nanmean(logs, axis=0)
    slope = 1.0 + np.nansum(centred * residuals, axis=0) / np.nansum(centred**2, axis=0)
    if not 0 <= (typical := np.median(slope)) <= MAX_HYPERSTABILITY:
        held = "0, so that the index says nothing of the stock" if typical < 0 else "its bound"
        message = f"{key} is estimated at {typical:.2f}, and held at {held}."
        warnings.warn(message, InputWarning, stacklevel=2)
    return slope.clip(0, MAX_HYPERSTABILITY)


def _rho(residuals: Floats, name: str) -> Floats:
    require(
        np.isfinite(residuals[1:] + residuals[:-1]).sum(axis=0).min() >= _FEWEST_POINTS,
        f"To estimate its rho, the survey {name} needs {_FEWEST_POINTS} pairs of neighbouring "
        f"years or more in survey.period. Give survey.indices.{name}.rho a number.",
    )
    return autocorrelation(residuals)


def _check_new(stock: AnyStock, real: Survey | None, settings: IndexSettings, key: str) -> None:
    if real is not None:
        return
    selected = settings.selectivity or settings.length_selectivity or settings.measure == "ssb"
    noisy = _given_sigma(settings) is not None
    require(
        settings.start is not None and noisy and (selected or not isinstance(stock, AgeStock)),
        f"{key} is not one of the stock's surveys "
        f"({', '.join(survey.name for survey in stock.surveys) or 'it has none'}). "
        "To add a new one, give its start year, its cv, and for an age-structured stock its "
        "selectivity.",
    )


def _design(stock: AnyStock, real: Survey | None, settings: IndexSettings, key: str) -> Design:
    if not isinstance(stock, AgeStock):
        return Design(np.ones((1, 1)), 0.5, "biomass")
    require(
        not (settings.selectivity and settings.length_selectivity),
        f"Give {key}.selectivity or {key}.length_selectivity, not both.",
    )
    measure = settings.measure or (real.measure if real else "biomass")
    timing = (real.timing if real else 0.5) if settings.timing is None else settings.timing
    require(
        measure != "ssb" or settings.timing is settings.selectivity is settings.length_selectivity,
        f"{key} measures SSB, so it takes no timing or selectivity.",
    )
    if settings.season is not None:
        require(measure != "ssb", f"{key} measures SSB, so it takes no season.")
        season = stock.structure.place("season", settings.season)
        within = 0.5 if real is None else stock.structure.locate(real.timing)[1]
        timing = stock.structure.time_of(season, within if settings.timing is None else timing)
    require(settings.areas != (), f"{key}.areas needs an area.")
    areas = settings.areas or (real.areas if real else None)

    def selected(member: AgeStock) -> Any:
        if measure == "ssb":
            return 1.0
        if settings.selectivity:
            ages = len(stock.ages)
            require(len(settings.selectivity) == ages, f"{key}.selectivity needs {ages} values.")
            return settings.selectivity
        if by_length := settings.length_selectivity:
            return selected_at_age(member, by_length, key)
        return next(
            survey.selectivity for survey in member.surveys if real and survey.name == real.name
        )

    selectivity = stock.across(lambda member: member.cycle.by_cell(selected(member), areas))
    require(selectivity.any(axis=0).all(), f"{key} selects no age.")
    return Design(selectivity, timing, measure)


def _past_abundance(stock: AnyStock, design: Design) -> Floats:
    """`(year, member)`."""
    if not isinstance(stock, AgeStock):
        return stock.across(lambda member: past_production(member)[1])
    pairs = zip(stock.members or (stock,), design.selectivity.T, strict=True)
    return np.transpose([each.abundance(s, design.timing, design.measure) for each, s in pairs])


def _planned(settings: IndexSettings, years: range, key: str) -> Bools:
    start = years.start if settings.start is None else settings.start
    for name, listed in (("start", [start]), ("missed_years", settings.missed_years or ())):
        for year in listed:
            require(year >= years.start, f"{key}.{name} cannot be before {years.start}.")
            warn_if_beyond(year, years, f"{key}.{name}")
    stop = years.stop if settings.end is None else min(settings.end + 1, years.stop)
    require(
        settings.start is None or settings.end is None or start <= settings.end,
        f"{key} starts in {start}, but its end is {settings.end}. Set {key}.end=null.",
    )
    made = set(range(start, stop, settings.every or 1)) - set(settings.missed_years or ())
    return np.array([year in made for year in years])
