"""The keys of an assessment's YAML file, which the manual's catch_at_age.md describes."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from assessments.catch_at_age.equations.model import Form, InitialState, Likelihood
from assessments.configuration import Estimated
from mse_base.errors import require
from mse_base.settings import Count, Fraction, NotNegative, Positive, Range, build
from operating_models.scenario_settings import PARTS, ScenarioSettings
from operating_models.stock import MAX_AGES, MAX_FLEETS, MAX_HISTORY, Units

Whole = Annotated[int, Range(least=0)]
Kind = Literal["age", "length"]

# A number is fixed.
Parameter = float | Estimated | Literal["estimate"]


@dataclass(frozen=True, kw_only=True)
class SelectivityConfig:
    form: Form
    midpoint: Parameter | None = None
    slope: Parameter | None = None
    width: Parameter | None = None
    falling_slope: Parameter | None = None
    at: dict[float, Parameter] | None = None


@dataclass(frozen=True, kw_only=True)
class Weighting:
    likelihood: Likelihood | None = None
    weight: Positive = 1.0


@dataclass(frozen=True, kw_only=True)
class CompositionConfig(Weighting):
    table: str
    pool: tuple[float, float] | None = None
    sample_size: Positive | str | None = None
    fish_sampled: str | None = None
    fewest_fish: NotNegative = 0
    rescale: bool = True


@dataclass(frozen=True, kw_only=True)
class GearConfig:
    selectivity: SelectivityConfig
    blocks: dict[int, SelectivityConfig] = field(default_factory=dict)
    sigma: Annotated[float, Range(above=0, most=20)] | None = None
    age_composition: CompositionConfig | None = None


@dataclass(frozen=True, kw_only=True)
class FleetConfig(GearConfig):
    catch_weight: str | None = None


@dataclass(frozen=True, kw_only=True)
class GrowthConfig:
    table: str
    cv: Positive


@dataclass(frozen=True, kw_only=True)
class SurveyConfig(GearConfig):
    timing: Fraction = 0.0
    measure: Literal["numbers", "biomass"] = "numbers"
    youngest_age: int | None = None
    catchability: Literal["weighted", "unweighted"] = "weighted"
    additional_variance: Parameter | None = None
    weight: Positive = 1.0
    fitted: bool = True
    length_at_age: GrowthConfig | None = None
    length_composition: CompositionConfig | None = None


@dataclass(frozen=True, kw_only=True)
class BiologyConfig:
    natural_mortality: str = "natural_mortality.csv"
    weight: str = "weight.csv"
    catch_weight: str | None = None
    maturity: str = "maturity.csv"
    fecundity: str | None = None
    female_share: Annotated[float, Range(above=0, most=1)] = 1.0
    spawning_fraction: Fraction = 0.0


@dataclass(frozen=True, kw_only=True)
class RecruitmentConfig:
    lag: Whole
    steepness: Parameter
    sigma: Positive
    r0: Parameter = "estimate"
    rho: Parameter = 0.0
    bias_correction: bool = False
    unfished_years: tuple[int, int] | None = None
    end_years: Whole = 0
    sum_weight: NotNegative = 0.0


@dataclass(frozen=True, kw_only=True)
class InitialConfig:
    state: InitialState = "equilibrium"
    last_age: Whole | None = None
    f_years: Count | None = None
    sigma: Positive | None = None


@dataclass(frozen=True, kw_only=True)
class Config:
    model: Literal["catch_at_age"]
    name: str
    years: tuple[int, int]
    ages: tuple[Whole, Whole]
    recruitment: RecruitmentConfig
    fleets: dict[str, FleetConfig]
    surveys: dict[str, SurveyConfig] = field(default_factory=dict)
    data: str = "."
    landings: str = "landings.csv"
    indices: str = "indices.csv"
    ageing_error: str | None = None
    biology: BiologyConfig = BiologyConfig()
    initial: InitialConfig = InitialConfig()
    age_compositions: Weighting = Weighting()
    length_compositions: Weighting = Weighting()
    largest_f: Positive = 20.0
    starting_f: tuple[Positive, ...] = (0.2, 1.0, 3.0)
    bootstrap_around: Literal["predicted", "observed"] = "predicted"
    bootstrap_sample_size: Literal["stated", "residuals"] = "stated"
    description: str = ""
    source: str = ""
    notes: tuple[str, ...] = ()
    units: Units = field(default_factory=Units)
    defaults: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key, span, least, most in (
            ("years", self.year_range, 5, MAX_HISTORY),
            ("ages", self.age_range, 2, MAX_AGES),
        ):
            require(
                least <= span.stop - span.start <= most,
                f"{key} must be a first and a last, that span {least} to {most} {key}.",
            )
        require(1 <= len(self.fleets) <= MAX_FLEETS, f"Give 1 to {MAX_FLEETS} fleets.")
        shared = ", ".join(self.fleets.keys() & self.surveys.keys())
        require(not shared, f"{shared} names both a fleet and a survey. Rename one.")
        require(1 <= len(self.starting_f) <= 20, "starting_f must be a list of 1 to 20 values.")
        require(max(self.starting_f) <= self.largest_f, "starting_f cannot be above largest_f.")
        self._check_population()
        self._check_observations()
        scenario = {part: self.defaults[part] for part in PARTS if part in self.defaults}
        build(ScenarioSettings, scenario, "defaults")

    @property
    def year_range(self) -> range:
        return range(self.years[0], self.years[1] + 1)

    @property
    def age_range(self) -> range:
        return range(self.ages[0], self.ages[1] + 1)

    def gears(self) -> list[tuple[str, GearConfig]]:
        """The fleets and then the surveys, each with its key."""
        fleets: list[tuple[str, GearConfig]] = [(f"fleets.{n}", f) for n, f in self.fleets.items()]
        return fleets + [(f"surveys.{name}", survey) for name, survey in self.surveys.items()]

    def weighting(self, kind: Kind) -> Weighting:
        return self.age_compositions if kind == "age" else self.length_compositions

    def likelihood(self, kind: Kind, composition: CompositionConfig) -> Likelihood:
        return composition.likelihood or self.weighting(kind).likelihood or "multinomial"

    def _check_population(self) -> None:
        initial, recruitment, n_years = self.initial, self.recruitment, len(self.year_range)
        ages, (first, last) = "{} to {}".format(*self.ages), self.years
        require(initial.last_age in (None, *self.age_range), f"initial.last_age must be {ages}.")
        require(
            initial.state == "equilibrium" or initial.f_years is initial.sigma is None,
            "initial.f_years and initial.sigma apply only to an equilibrium. Set them to null.",
        )
        require(
            initial.sigma is None or initial.last_age != self.ages[0],
            "initial.sigma has no deviations to act on. Raise initial.last_age, or set it to null.",
        )
        for key, count in (
            ("initial.f_years", initial.f_years or 0),
            ("recruitment.lag", recruitment.lag),
            ("recruitment.end_years", recruitment.end_years),
        ):
            require(count < n_years, f"{key} must be less than the {n_years} years fitted.")
        start, end = recruitment.unfished_years or self.years
        require(
            first <= start <= end <= last,
            f"recruitment.unfished_years must be a first and a last year in {first}-{last}.",
        )

    def _check_observations(self) -> None:
        for name, survey in self.surveys.items():
            require(
                (survey.length_at_age is None) == (survey.length_composition is None),
                f"surveys.{name} needs both length_at_age and length_composition, or neither.",
            )
            require(
                survey.youngest_age in (None, *self.age_range),
                "surveys.{}.youngest_age must be {} to {}.".format(name, *self.ages),
            )
        ages = [gear.age_composition for _, gear in self.gears() if gear.age_composition]
        lengths = [s.length_composition for s in self.surveys.values() if s.length_composition]
        require(ages or not self.ageing_error, "ageing_error needs an age composition to act on.")
        for key, shared, tables in (
            ("age_compositions", self.age_compositions, ages),
            ("length_compositions", self.length_compositions, lengths),
        ):
            require(tables or shared == Weighting(), f"There are no {key}. Set that key to null.")
            require(
                not (shared.likelihood and all(table.likelihood for table in tables)),
                f"{key}.likelihood would do nothing, as each composition names its own.",
            )
