"""The keys of stock.yaml."""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Annotated, Any, Literal

from mse_base.errors import InputError, require, unknown
from mse_base.reading.in_memory import File
from mse_base.reading.plain_yaml import line_of, read_yaml
from mse_base.settings import Fraction, NotNegative, Positive, Range, build
from operating_models.future import biology
from operating_models.stock import CatchEquation, Measure, Units
from operating_models.stock.structure import MAX_SEASONS, Sex
from operating_models.stock_folder.invented.life_history import LifeHistory

FORMAT = 2
STOCK_FILE = "stock.yaml"

# A table's name, one number for all ages, or a number for each age.
_AtAge = str | NotNegative | list[NotNegative]
# Or one of those for each group, area or season, by its name.
AtAge = str | NotNegative | dict[str, _AtAge] | list[NotNegative]
# The share of fish that go one way: a table's name, or as in the scenario's biology.movement.
Route = str | biology.Route
Name = str | int
_NOT_TABLES = {"name", "description", "source", "model", "units", "defaults", "column"}
_NOT_TABLES |= {"measure", "catch_equation", "life_history", "sex", "settles", "season"}
_SINCE_FORMAT_2 = {"groups", "areas", "seasons", "season", "movement", "fbar_ages", "dead_weight"}
_SINCE_FORMAT_2 |= {"age_bins", "length_composition", "relative_catchability"}
_SINCE_FORMAT_2 |= {"age_dirichlet_theta", "length_dirichlet_theta", "likelihood_weight"}
_SINCE_FORMAT_2 |= {"sampled_length", "sampled_length_cv", "age_plus_group", "fitted_in_numbers"}


@dataclass(frozen=True, kw_only=True)
class Entry:
    """`column` is what the tables call it, if that is not its name."""

    column: str | None = None


@dataclass(frozen=True, kw_only=True)
class GroupEntry(Entry):
    sex: Sex | None = None
    settles: Name | None = None
    recruits: Fraction | None = None
    becomes: dict[str, Route] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class AreaEntry(Entry):
    recruits: Fraction | dict[str, Fraction] | None = None


@dataclass(frozen=True, kw_only=True)
class SeasonEntry(Entry):
    duration: Annotated[float, Range(above=0, most=1)] | None = None


@dataclass(frozen=True, kw_only=True)
class FleetEntry(Entry):
    areas: list[Name] | None = None
    seasons: dict[str, Fraction] | list[Name] | None = None
    selectivity: AtAge | None = None
    f_at_age: str | None = None
    weight: AtAge | None = None
    retention: AtAge = 1.0
    future_selectivity: AtAge | None = None
    future_retention: AtAge | None = None
    dead_weight: AtAge | None = None
    fitted_in_numbers: bool = False
    age_composition: str | None = None
    age_bins: list[int] | None = None
    age_plus_group: bool = True
    length_composition: str | None = None
    age_dirichlet_theta: Positive | None = None
    length_dirichlet_theta: Positive | None = None
    sampled_length: _AtAge | None = None
    sampled_length_cv: Positive | None = None


@dataclass(frozen=True, kw_only=True)
class SurveyEntry(Entry):
    areas: list[Name] | None = None
    season: Name | None = None
    selectivity: AtAge = 1.0
    timing: Fraction = 0.0
    measure: Measure = "numbers"
    age_composition: str | None = None
    age_bins: list[int] | None = None
    age_plus_group: bool = True
    length_composition: str | None = None
    age_dirichlet_theta: Positive | None = None
    length_dirichlet_theta: Positive | None = None
    sampled_length: _AtAge | None = None
    sampled_length_cv: Positive | None = None
    relative_catchability: str | None = None
    likelihood_weight: NotNegative = 1.0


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
    fbar_ages: tuple[int, int] | None = None
    groups: dict[str, GroupEntry] | None = None
    areas: dict[str, AreaEntry] | None = None
    seasons: dict[str, SeasonEntry] | None = None
    movement: str | dict[str, dict[str, Route]] | None = None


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


def read_layout(folder: File) -> Layout:
    content = {
        key: value for key, value in read_yaml(folder / STOCK_FILE).items() if value is not None
    }
    try:
        version = content["format"] = format_of(content)
        require(version, 'it must start with "format: 1" or "format: 2".')
        require(
            content["format"] <= FORMAT,
            f"it has format {version}, and this release reads up to {FORMAT}. Upgrade fishery-mse.",
        )
        require(
            "stocks" not in content,
            "it lists several stocks, and this takes one. Give the folder of one of them.",
        )
        model = str(content.get("model", "life_history" if "life_history" in content else "age"))
        if model not in _MODELS:
            raise unknown("model", model, _MODELS)
    except InputError as error:
        raise InputError(f"{folder / STOCK_FILE}: {error}") from None
    for key in content.keys() & {"fleets", "surveys", "groups", "areas", "seasons"}:
        with at_key(folder, key):
            content[key] = _SHORT_FORMS.get(key, _entries)(content[key])
    for keys in _new_keys(content) if version == 1 and model == "age" else ():
        with at_key(folder, *keys):
            raise InputError('This key is not in format 1. Start the file with "format: 2".')
    try:
        return build(_MODELS[model], content)
    except InputError as error:
        raise InputError(f"{folder / STOCK_FILE}: {error}") from None


def format_of(content: dict[str, Any]) -> int:
    """0 if none is given. R writes the number as 1.0, and other programs in quotes."""
    match = re.fullmatch(r"([0-9]{1,9})(\.0*)?", str(content.get("format")).strip())
    return int(match[1]) if match else 0


@contextlib.contextmanager
def at_key(folder: File, *keys: str) -> Iterator[None]:
    """Put the place in stock.yaml before any error."""
    try:
        yield
    except InputError as error:
        if f"{STOCK_FILE}, line " in str(error):
            raise
        line = line_of(folder / STOCK_FILE, keys)
        raise InputError(
            f"{folder / STOCK_FILE}, line {line} ({'.'.join(keys)}): {error}"
        ) from None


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


def _new_keys(content: dict[str, Any]) -> Iterator[tuple[str, ...]]:
    yield from ((key,) for key in content if key in _SINCE_FORMAT_2)
    for part in ("fleets", "surveys"):
        for name, entry in content[part].items() if isinstance(content.get(part), dict) else ():
            if isinstance(entry, dict):
                yield from ((part, name, key) for key in entry if key in _SINCE_FORMAT_2)


def _entries(given: Any) -> Any:
    """What needs no settings may be just a name."""
    if isinstance(given, list) and all(isinstance(name, str | int) for name in given):
        return {name: {} for name in given}
    if isinstance(given, dict):
        return {name: {} if entry is None else entry for name, entry in given.items()}
    return given


def _divisions(given: Any, key: str) -> Any:
    """A bare number under a name is its `key`."""
    require(isinstance(given, list | dict) and given, "Give their names, such as [one, other].")
    if isinstance(given, list):
        plain = all(type(name) in (str, int) for name in given)
        require(plain, "A list takes only names. Put quotes round one such as 4.1.")
        require(len(set(map(str, given))) == len(given), "A name is repeated.")
    entries = _entries(given).items()
    return {name: each if isinstance(each, dict) else {key: each} for name, each in entries}


def _seasons(given: Any) -> Any:
    if type(given) is int:
        require(1 <= given <= MAX_SEASONS, f"A stock needs 1 to {MAX_SEASONS} seasons.")
        given = list(range(1, given + 1))
    return _divisions(given, "duration")


_SHORT_FORMS: dict[str, Callable[[Any], Any]] = {
    "groups": lambda given: _divisions(given, "recruits"),
    "areas": lambda given: _divisions(given, "recruits"),
    "seasons": _seasons,
}
