"""An assessment's tables, read over the years that it fits."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from assessments.catch_at_age.equations.data import (
    CompositionData,
    Data,
    FleetData,
    Penalties,
    SurveyData,
)
from assessments.catch_at_age.reading.config import Config, GearConfig, Kind, SurveyConfig
from assessments.catch_at_age.reading.samples import Samples, length_at_age, read_samples
from mse_base.arrays import Floats
from mse_base.errors import InputError, InputWarning, require
from mse_base.lognormal import sigma_of
from mse_base.reading import Series, read_ageing_error, read_by_age, read_series
from mse_base.reading.in_memory import as_file
from operating_models.reference_points.per_recruit import Schedule


@dataclass(frozen=True, eq=False)
class Inputs:
    """`data`, and what else a stock needs. `samples` is by fleet or survey, and by kind."""

    data: Data
    weight: Floats
    maturity: Floats
    fecundity: Floats
    ageing_error: Floats | None
    samples: dict[tuple[str, str], Samples]
    mean_lengths: dict[str, Floats]


def read_inputs(config: Config, folder: Path) -> Inputs:
    reader = _Reader(config, folder)
    with warnings.catch_warnings():
        # `years` chooses the years, so a word for every table would bury the one that matters.
        warnings.filterwarnings("ignore", ".* outside the years", InputWarning)
        inputs = reader.inputs()
    tables = [reader.landings, *([reader.indices] if config.surveys else [])]
    if later := [table.source for table in tables if table.years[-1] > config.years[1]]:
        message = f"The years after {config.years[1]} in {' and '.join(later)} are not fitted."
        warnings.warn(message, InputWarning, stacklevel=2)
    return inputs


class _Reader:
    def __init__(self, config: Config, folder: Path) -> None:
        self.config, self.folder = config, folder
        self.years, self.ages = np.array(config.year_range), np.array(config.age_range)
        self.samples: dict[tuple[str, str], Samples] = {}
        self.mean_lengths: dict[str, Floats] = {}

    def inputs(self) -> Inputs:
        config, biology = self.config, self.config.biology
        mortality = self.by_age(biology.natural_mortality, "natural_mortality", positive=True)
        maturity = self.by_age(biology.maturity, "maturity", most=1)
        fecundity = (
            self.by_age(biology.fecundity, "fecundity") if biology.fecundity else self.weight
        )
        output = biology.female_share * maturity * fecundity
        require(output.any(axis=1).all(), "In some year no age spawns. Check maturity, fecundity.")
        require(
            config.recruitment.lag > 0 or not output[:, 0].any(),
            "With a recruitment.lag of 0 the first age cannot be mature: it would spawn itself.",
        )
        data = Data(
            reached=np.ones(len(self.years), dtype=bool),
            natural_mortality=mortality,
            spawning_output=output,
            spr0=_unfished_ssb_per_recruit(config, mortality, output),
            fleets=tuple(self.fleet(name) for name in config.fleets),
            surveys=tuple(self.survey(*each) for each in config.surveys.items()),
            penalties=_penalties(config),
        )
        return Inputs(
            data, self.weight, maturity, fecundity, self.misread, self.samples, self.mean_lengths
        )

    def by_age(self, file: str, name: str, most: float = np.inf, positive: bool = False) -> Floats:
        table = read_by_age(as_file(file, self.folder), name=name, most=most, positive=positive)
        return table.over(self.years, self.ages)

    @cached_property
    def weight(self) -> Floats:
        return self.by_age(self.config.biology.weight, "weight")

    @cached_property
    def landings(self) -> Series:
        return read_series(as_file(self.config.landings, self.folder))

    @cached_property
    def indices(self) -> Series:
        return read_series(as_file(self.config.indices, self.folder), gaps=True)

    @cached_property
    def misread(self) -> Floats | None:
        file = self.config.ageing_error
        if file is None:
            return None
        matrix = read_ageing_error(as_file(file, self.folder), self.ages)
        require(
            (np.abs(matrix.sum(axis=0) - 1) < 0.5).all(),
            f"{file} needs a row for each age read, and for each true age a column that sums to 1.",
        )
        return matrix

    def fleet(self, name: str) -> FleetData:
        fleet = self.config.fleets[name]
        landings = self.landings.column(name, complete=True, years=self.years)
        require(
            landings.any(), f"{name} has no landings in these years. Set fleets.{name} to null."
        )
        file = fleet.catch_weight or self.config.biology.catch_weight
        weight = self.by_age(file, name) if file else self.weight
        require(weight.any(axis=1).all(), f"In some year the fish of {name} all weigh nothing.")
        sigma = self.sigma(self.landings, name, fleet, landings)
        return FleetData(landings, sigma, weight, self.composition(name, "age", fleet))

    def survey(self, name: str, survey: SurveyConfig) -> SurveyData:
        source, observed = self.indices.source, self.indices.column(name, years=self.years)
        if len(zeros := self.years[observed == 0]):
            raise InputError(
                f"{source}, year {zeros[0]}: {name} is 0, which has no logarithm. Empty it."
            )
        require((observed > 0).sum() >= 2, f"{source} needs 2 or more values of {name} to fit.")
        counted = self.ages >= (survey.youngest_age or 0)
        per_fish = self.weight if survey.measure == "biomass" else np.ones_like(self.weight)
        lengths, key = self.composition(name, "length", survey), None
        if growth := survey.length_at_age:
            mean = self.mean_lengths[name] = self.by_age(growth.table, "length", positive=True)
            key = length_at_age(mean, growth.cv, self.samples[name, "length"].classes)
        sigma = self.sigma(self.indices, name, survey, observed)
        ages = self.composition(name, "age", survey)
        return SurveyData(observed, sigma, per_fish * counted, survey.weight, key, ages, lengths)

    def sigma(self, table: Series, name: str, gear: GearConfig, observed: Floats) -> Floats:
        if gear.sigma is not None:
            return np.full(len(self.years), gear.sigma)
        mend = f"Give a column {name}_cv, or the key sigma of {name}."
        require(table.find(f"{name}_cv"), f"{table.source} has no CVs for {name}. {mend}")
        cv = table.column(f"{name}_cv", years=self.years)
        if len(bad := self.years[(observed > 0) & ~(cv > 0)]):
            raise InputError(f"{table.source}, year {bad[0]}: {name}_cv must be a number above 0.")
        return np.array([sigma_of(each) for each in cv])

    def composition(self, name: str, kind: Kind, gear: GearConfig) -> CompositionData | None:
        settings = getattr(gear, f"{kind}_composition")
        if settings is None:
            return None
        misread = self.misread if kind == "age" else None
        samples = read_samples(self.config, self.folder, name, kind, settings, misread)
        self.samples[name, kind] = samples
        return samples.data


def _unfished_ssb_per_recruit(config: Config, mortality: Floats, output: Floats) -> Floats:
    """Each year's own, or in all years that of the mean biology of `unfished_years`."""
    by_age = np.array([mortality.T, output.T])
    if period := config.recruitment.unfished_years:
        chosen = np.isin(config.year_range, range(period[0], period[1] + 1))
        by_age[:] = by_age[:, :, chosen].mean(axis=2, keepdims=True)
    unused = np.zeros_like(by_age[0])
    schedule = Schedule(
        by_age[0], unused, unused, by_age[1], unused, config.biology.spawning_fraction
    )
    return schedule.spawners_per_recruit(0.0)


def _penalties(config: Config) -> Penalties:
    recruitment, initial_sigma = config.recruitment, config.initial.sigma
    return Penalties(
        sigma=recruitment.sigma,
        bias=recruitment.bias_correction * recruitment.sigma**2 / 2,
        end_years=recruitment.end_years,
        sum_weight=recruitment.sum_weight,
        initial_precision=initial_sigma**-2 if initial_sigma else 0.0,
    )
