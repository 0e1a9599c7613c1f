"""The keys of stock.yaml."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from mse_base.errors import InputError, require, unknown
from mse_base.reading.plain_yaml import read_yaml
from mse_base.settings import Fraction, NotNegative, Positive, Range, build
from operating_models.stock import CatchEquation, Measure, Units
from operating_models.stock_folder.life_history import LifeHistory

FORMAT = 1
STOCK_FILE = "stock.yaml"

# A table's name, one number for all ages, or a number for each age.
AtAge = str | NotNegative | list[NotNegative]
_NOT_TABLES = {"name", "description", "source", "model", "units", "defaults", "column"}
_NOT_TABLES |= {"measure", "catch_equation", "life_history"}


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A fleet or a survey. `column` is its heading in the tables, if that is not its name."""

    column: str | None = None


@dataclass(frozen=True, kw_only=True)
class FleetEntry(Entry):
    selectivity: AtAge | None = None
    f_at_age: str | None = None
    weight: AtAge | None = None
    retention: AtAge = 1.0
    future_selectivity: AtAge | None = None
    future_retention: AtAge | None = None
    age_composition: str | None = None


@dataclass(frozen=True, kw_only=True)
class SurveyEntry(Entry):
    selectivity: AtAge = 1.0
    timing: Fraction = 0.0
    measure: Measure = "numbers"
    age_composition: str | None = None


@dataclass(frozen=True, kw_only=True)
class BiomassSurveyEntry(Entry):
    timing: Fraction = 0.0
    measure: Measure = "biomass"


@dataclass(frozen=True, kw_only=True)
class Members:
    """What differs among an ensemble's members: single numbers in `values`, and whole tables."""

    values: str | None = None
    tables: dict[str, str] = field(default_factory=dict)
    fleets: dict[str, dict[str, str]] = field(default_factory=dict)
    surveys: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Layout:
    format: int
    model: Literal["age", "biomass", "life_history"] = "age"
    name: str = ""
    description: str = ""
    source: str = ""
    units: Units = field(default_factory=Units)
    defaults: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class AssessedLayout(Layout):
    landings: str | None = None
    f: str | None = None
    indices: str | None = None
    members: Members | None = None


@dataclass(frozen=True, kw_only=True)
class AgeLayout(AssessedLayout):
    numbers: str
    natural_mortality: AtAge
    weight: AtAge
    maturity: AtAge
    fecundity: AtAge | None = None
    fleets: dict[str, FleetEntry]
    surveys: dict[str, SurveyEntry] = field(default_factory=dict)
    recruitment_lag: Annotated[int, Range(least=0)] | None = None
    female_share: Fraction = 1.0
    spawning_fraction: Fraction = 0.0
    fishing_before_spawning: Fraction | None = None
    plus_group: bool = True
    catch_equation: CatchEquation = "baranov"
    length: AtAge | None = None
    length_cv: Positive | None = None
    ageing_error: str | None = None


@dataclass(frozen=True, kw_only=True)
class BiomassLayout(AssessedLayout):
    biomass: str
    msy: Positive
    k: Positive
    shape: Positive = 2.0
    fleets: dict[str, Entry]
    surveys: dict[str, BiomassSurveyEntry] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class LifeHistoryLayout(Layout):
    life_history: LifeHistory


_MODELS: dict[str, type[Layout]] = {
    "age": AgeLayout,
    "biomass": BiomassLayout,
    "life_history": LifeHistoryLayout,
}


def read_layout(folder: Path) -> Layout:
    content = {
        key: value for key, value in read_yaml(folder / STOCK_FILE).items() if value is not None
    }
    try:
        version = content.get("format")
        require(type(version) is int and version >= 1, f'it must start with "format: {FORMAT}".')
        require(
            content["format"] <= FORMAT,
            f"it has format {version}, and this release reads up to {FORMAT}. Upgrade fishery-mse.",
        )
        model = str(content.get("model", "life_history" if "life_history" in content else "age"))
        if model not in _MODELS:
            raise unknown("model", model, _MODELS)
        for key in content.keys() & {"fleets", "surveys"}:
            content[key] = _entries(content[key])
        return build(_MODELS[model], content)
    except InputError as error:
        raise InputError(f"{folder / STOCK_FILE}: {error}") from None


def table_names(part: Any) -> Iterator[str]:
    """Every table that a layout refers to."""
    if isinstance(part, str):
        yield part
    elif isinstance(part, dict):
        for item in part.values():
            yield from table_names(item)
    elif is_dataclass(part):
        for each in fields(part):
            if each.name not in _NOT_TABLES:
                yield from table_names(getattr(part, each.name))


def _entries(given: Any) -> Any:
    """A fleet or survey that needs no settings may be just a name."""
    if isinstance(given, list) and all(isinstance(name, str | int) for name in given):
        return {name: {} for name in given}
    if isinstance(given, dict):
        return {name: {} if entry is None else entry for name, entry in given.items()}
    return given
