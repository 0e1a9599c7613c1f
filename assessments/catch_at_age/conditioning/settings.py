"""What a refit changes, and which stocks can be refitted. Nothing here needs JAX."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from mse_base.errors import InputError, require, unknown
from mse_base.settings import Range, build
from operating_models.scenario_settings import dotted
from operating_models.stock import AgeFleet, AgeStock, AnyStock, Survey

Mortality = Annotated[float, Range(above=0, most=10)]
_FEWEST_YEARS = 5
# An assessment's file has these names for the same things.
_OTHER_NAMES = {
    "biology.natural_mortality": "natural_mortality",
    "recruitment.steepness": "steepness",
    "recruitment.sigma": "recruitment_sigma",
}


@dataclass(frozen=True, kw_only=True)
class RefitSettings:
    """None keeps the stock's own. `natural_mortality` is one value, or one for each age.

    `use` names the surveys to fit, by default all.
    """

    natural_mortality: Mortality | tuple[Mortality, ...] | None = None
    m_multiplier: Annotated[float, Range(least=0.05, most=20)] | None = None
    steepness: Annotated[float, Range(above=0.2, most=1)] | None = None
    recruitment_sigma: Annotated[float, Range(least=0.02, most=5)] | None = None
    use: tuple[str, ...] | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], key: str = "") -> Self:
        flat = [(_OTHER_NAMES.get(name, name), value) for name, value in dotted(given)]
        require(len(dict(flat)) == len(flat), "A refit has one setting under two names. Give one.")
        return build(cls, dict(flat), key)

    @property
    def changes(self) -> dict[str, Any]:
        given = {key: value for key, value in vars(self).items() if value is not None}
        return {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in given.items()
            if (key, value) != ("m_multiplier", 1)
        }

    @property
    def changes_m(self) -> bool:
        return bool(self.changes.keys() & {"natural_mortality", "m_multiplier"})

    def __str__(self) -> str:
        said = [
            f"{key}={value}".replace(" ", "").replace("'", "")
            for key, value in self.changes.items()
        ]
        return ", ".join(said) or "nothing changed"


def refittable(stock: AnyStock, settings: RefitSettings) -> AgeStock:
    """The stock, or the reason why it cannot be refitted."""
    if reason := _obstacle(stock):
        raise InputError(f"{stock.name} cannot be refitted, as {reason}")
    assert isinstance(stock, AgeStock)
    for name in settings.use or ():
        if name not in (names := [each.name for each in indexed(stock)]):
            raise unknown("survey", name, names)
    require(settings.use != (), "use must name at least one survey.")
    m, ages = settings.natural_mortality, stock.ages
    require(
        not isinstance(m, tuple) or len(m) == len(ages),
        f"natural_mortality must be one number, or {len(ages)} for ages {ages[0]}-{ages[-1]}.",
    )
    return stock


def indexed(stock: AgeStock) -> list[Survey]:
    """The surveys that have a trend to fit, or samples if their index has no weight."""
    return [
        each
        for each in stock.surveys
        if (each.index > 0).sum() >= 2
        and (each.likelihood_weight or each.age_composition or each.length_composition)
    ]


def _obstacle(stock: AnyStock) -> str:
    if not isinstance(stock, AgeStock):
        return "it is a biomass model, without ages. Fit its table of catches and indices instead."
    if (areas := len(stock.structure.areas)) > 1:
        return f"it has {areas} areas, and the catch-at-age model has one."
    sources: list[AgeFleet | Survey] = [*stock.fleets, *indexed(stock)]
    samples = [each for s in sources for each in (s.age_composition, s.length_composition) if each]
    if not any(each.taken.any() for each in samples):
        return (
            "it has no samples of ages or lengths to tell its year classes by. Import it again "
            "(for Stock Synthesis, with CompReport.sso beside the report), or give a fleet an "
            "age_composition."
        )
    if not any(each.likelihood_weight for each in indexed(stock)):
        return "it has no index with 2 or more values and some weight, so nothing sets its size."
    if len(stock.years) < _FEWEST_YEARS:
        return f"it has fewer than {_FEWEST_YEARS} years."
    if not (np.all(stock.ssb > 0) and np.all(stock.recruitment > 0)):
        return "it has a year without spawners or without recruits."
    return ""
