"""What a scenario says about surveys and samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any, Literal

from mse_base.errors import require
from mse_base.settings import Correlation, Count, Fraction, NotNegative, Positive, Range
from operating_models.fishery.implementation import Lag
from operating_models.future.biology import Cv
from operating_models.future.changes import Change
from operating_models.future.recruitment import Sigma
from operating_models.stock import AgeStock, AnyStock, Measure, Period

Samples = Annotated[int, Range(least=0, most=1_000_000)]
Estimate = Literal["estimate"]
MAX_HYPERSTABILITY = 5
MAX_CLASSES = 300
_ESTIMABLE = ("cv", "sigma", "rho", "hyperstability")
_OF_AGES = ("selectivity", "length_selectivity", "timing", "measure", "age_samples")
_OF_LENGTHS = ("length_samples", "length_bins")


@dataclass(frozen=True, kw_only=True)
class ErrorSettings:
    """How an index strays from the truth. None is a key that was not given."""

    period: Period | None = None
    cv: Cv | Estimate | None = None
    sigma: Sigma | Estimate | None = None
    rho: Correlation | Estimate | None = None
    bias: Positive | None = None
    bias_correction: bool | None = None
    hyperstability: Annotated[float, Range(least=0, most=MAX_HYPERSTABILITY)] | Estimate | None = (
        None
    )
    drift: Annotated[float, Range(above=-1, most=1)] | None = None
    change: Change | None = None
    missed: Fraction | None = None
    missed_years: tuple[int, ...] | None = None
    every: Count | None = None
    lag: Lag | None = None


@dataclass(frozen=True, kw_only=True)
class LengthSelectivity:
    """Logistic in length: half are selected at `l50`, and 95% at `l95`."""

    l50: Positive
    l95: Positive


@dataclass(frozen=True, kw_only=True)
class IndexSettings(ErrorSettings):
    """One survey. If the stock has none of this name, it is a new one."""

    start: int | None = None
    end: int | None = None
    catchability: Positive | None = None
    selectivity: tuple[NotNegative, ...] | None = None
    length_selectivity: LengthSelectivity | None = None
    areas: tuple[str, ...] | None = None
    season: str | None = None
    timing: Fraction | None = None
    measure: Measure | None = None
    age_samples: Samples | None = None
    length_samples: Samples | None = None
    length_bins: tuple[NotNegative, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class CatchLengthSettings:
    """`samples` fish of the landings are measured each year, to the nearest of the `classes`.

    They have grown for `timing` years since the stock's lengths at age. `sigma` is a further
    lognormal error of each year's mean length.
    """

    samples: Annotated[int, Range(least=1, most=1_000_000)] | Literal["all"] = 500
    classes: tuple[Positive, ...] | None = None
    timing: Annotated[float, Range(least=-1, most=1)] = 0.0
    sigma: Sigma = 0.0

    def __post_init__(self) -> None:
        given = self.classes
        require(
            given is None or (2 <= len(given) <= MAX_CLASSES and list(given) == sorted(set(given))),
            f"survey.catch_lengths.classes must be 2 to {MAX_CLASSES} lengths that rise.",
        )


@dataclass(frozen=True, kw_only=True)
class SurveySettings(ErrorSettings):
    """Errors common to all surveys, which each entry of `indices` may override.

    The `past` catches and indices that procedures see are the stock's, or each member's own.
    """

    indices: dict[str, IndexSettings] = field(default_factory=dict)
    catch_samples: Samples | dict[str, Samples] | None = None
    ageing_error: bool | Cv = True
    catch_lengths: CatchLengthSettings = CatchLengthSettings()
    past: Literal["stock", "members"] = "stock"

    def names(self, stock: AnyStock) -> list[str]:
        """Those that have ended come last, as a rule reads the first by default."""
        names = dict.fromkeys([survey.name for survey in stock.surveys] + list(self.indices))
        ended = [n for n, own in self.indices.items() if own.end and own.end <= stock.last_year]
        return sorted(names, key=ended.__contains__)

    def of_index(self, name: str) -> IndexSettings:
        own = self.indices.get(name, IndexSettings())
        for key, each in (("survey", self), (f"survey.indices.{name}", own)):
            require(None in (each.cv, each.sigma), f"Give {key}.cv or {key}.sigma, not both.")
        return replace(own, **{key: getattr(self, key) for key in _left_open(own)})

    def unused(self, stock: AnyStock) -> dict[str, str]:
        names = self.names(stock)
        common = {each.name for each in fields(ErrorSettings)}
        for name in names:
            common -= _left_open(self.indices.get(name, IndexSettings()))
        reason = "each survey has its own" if names else f"{stock.name} has no survey"
        idle = dict.fromkeys(common, reason)
        for key, kind in (("areas", "area"), ("season", "season")):
            if len(stock.structure.names(kind)) == 1:
                idle |= {f"indices.{name}.{key}": f"{stock.name} has one {kind}" for name in names}
        if not isinstance(stock, AgeStock):
            keys = [f"indices.{name}.{key}" for name in names for key in _OF_AGES + _OF_LENGTHS]
            reason = f"{stock.name} is a biomass model, without ages or lengths"
            idle |= dict.fromkeys([*keys, "catch_samples", "ageing_error"], reason)
        if not (isinstance(stock, AgeStock) and stock.growth):
            idle["catch_lengths"] = f"{stock.name} has no lengths at age"
        if not stock.members:
            idle["past"] = f"{stock.name} is not an ensemble"
        return idle


def nulls_as_estimates(given: Any) -> Any:
    """A null asks for an estimate, which a key that is left out does not."""
    if not isinstance(given, Mapping):
        return given
    nulls = [key for key in _ESTIMABLE if key in given and given[key] is None]
    if "cv" in nulls and "sigma" in given:
        nulls.remove("cv")
    if "sigma" in nulls and given.get("cv") is not None:
        nulls.remove("sigma")
    spelt = {**given, **dict.fromkeys(nulls, "estimate")}
    if isinstance(indices := given.get("indices"), Mapping):
        spelt["indices"] = {name: nulls_as_estimates(own) for name, own in indices.items()}
    return spelt


def _left_open(own: IndexSettings) -> set[str]:
    keys = {each.name for each in fields(ErrorSettings) if getattr(own, each.name) is None}
    return keys if {"cv", "sigma"} <= keys else keys - {"cv", "sigma"}
