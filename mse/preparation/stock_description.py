"""A stock's history, units and reference points."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.config.origins import naming_files
from mse.display.json_values import for_json
from mse.display.text import items_of, number
from mse.reporting.wording import divisions
from mse.scoring.cautions import cautions_before_running
from mse.store.stock_tables import history_of
from mse.study.design import Case
from mse.study.loading import load_study
from mse_base.cards import Block, Card, Caution, Listing
from mse_base.errors import InputError, require
from mse_base.reading.overrides import key_and_text
from operating_models.reference_points.named import AgeReferencePoints
from operating_models.scenario import Scenario
from operating_models.scenario_settings import PARTS
from operating_models.stock import AgeStock
from operating_models.stock_folder import listed_stocks
from operating_models.stock_folder.saving.unsaved import GivenStocks

_SAME_RECRUITS = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Description(Card):
    """A reference point is None where it does not exist. For an ensemble it is the median.

    `parameters` are those of the stock's default scenario, by config key. `per_recruit` has
    spawners and yield per recruit over a range of F; it is empty for a biomass stock.
    `cautions` say where that scenario's future, or a limit, is at odds with the history.
    `recruits_note` says which recruits each family of points rests on, if they differ.
    """

    name: str
    description: str
    source: str
    model: str
    structure: dict[str, int]
    members: int
    units: dict[str, str]
    history: pd.DataFrame
    reference_points: dict[str, float | None]
    limits: list[str]
    parameters: dict[str, float]
    per_recruit: pd.DataFrame
    cautions: list[str]
    f_measure: str = "apical"
    recruits_note: str = ""

    def as_dict(self) -> dict[str, Any]:
        """Plain values, with each series by year."""
        plain = {k: v for k, v in vars(self).items() if not isinstance(v, pd.DataFrame)}
        by_year = self.history.set_index("year")
        series = {name: {str(y): for_json(v) for y, v in by_year[name].items()} for name in by_year}
        return plain | series | {"per_recruit": self.per_recruit.to_dict("list")}

    def _card(self) -> Iterator[Block]:
        units, years = self.units, self.history["year"]
        members = f", an ensemble of {self.members:,}" * (self.members > 1)
        yield f"{self.name}: {years.min()}-{years.max()}, {self.model}{members}"
        yield from (*items_of(self.description), *items_of(self.source))
        yield (
            f"Units. SSB: {units['ssb']}; biomass and catch: {units['biomass']}. "
            f"F is {self.f_measure}. SSB limits: {', '.join(self.limits)}."
        )
        yield Listing.of_values("Reference points", self.reference_points)
        yield from filter(None, [self.recruits_note])
        yield Listing.of_values("Parameters of the default scenario", self.parameters)
        yield Listing.of_frame("History", self.history, folded=True)
        yield from map(Caution, self.cautions)


def describe(
    stock: GivenStocks, *overrides: str, page: str | Path | None = None, **settings: Any
) -> Description | Any:
    """Overrides are scenario keys or limits, as in "reference_points.period=[1990,2011]".

    Keywords set the same keys: `describe(stock, reference_points={"period": [1990, 2011]})`.
    With `page`, also write an HTML page about the stock there. A folder of several stocks gives a
    description of each, by its name.
    """
    if page is not None:
        return _described(described_case(stock, overrides, settings), page)
    found = {case.population: _described(case, None) for case in _cases(stock, overrides, settings)}
    return found.get("", found)


def _described(case: Case, page: str | Path | None) -> Description:
    scenario, subject = case.scenario, case.scenario.stock
    limits = [str(limit) for limit in np.atleast_1d(case.scoring.get("limits", "ssb20"))]
    own = [*limits, *(str(case.scoring[k]) for k in ("f_limit", "f_target") if k in case.scoring)]
    points = {name: scenario.points[name] for name in [*scenario.points.names(), *own]}
    cautions = cautions_before_running(case, {k: float(np.median(points[k])) for k in limits})
    if page is not None:
        from mse.reporting.stock_page.stock_report import stock_page

        stock_page(subject, page, scenario=scenario, scoring=case.scoring, cautions=cautions)
    return Description(
        name=subject.name,
        description=subject.description,
        source=subject.source,
        model=_model(scenario),
        structure={
            "sexes": subject.structure.sexes,
            "areas": len(subject.structure.areas),
            "seasons": len(subject.structure.seasons),
        },
        members=scenario.members,
        units=dataclasses.asdict(subject.units),
        history=pd.DataFrame(history_of(subject)),
        reference_points={name: for_json(np.median(values)) for name, values in points.items()},
        limits=limits,
        parameters=scenario.parameters(),
        per_recruit=_per_recruit(scenario),
        cautions=cautions,
        f_measure=scenario.settings.reference_points.f_measure,
        recruits_note=_recruits_note(scenario),
    )


def _recruits_note(scenario: Scenario) -> str:
    points, stock, settings = scenario.points, scenario.stock, scenario.settings.reference_points
    if not isinstance(points, AgeReferencePoints) or points.on_curve:
        return ""
    of_history = np.median(points["ssb0"] / points["spr0"])
    at_msy = np.median(points["ssbmsy"] / points.spawners_per_recruit(points["fmsy"]))
    if not abs(at_msy / of_history - 1) > _SAME_RECRUITS:
        return ""
    period = settings.recruitment_period or settings.period
    years = stock.years[stock.rows(period, "reference_points.recruitment_period")]
    return (
        "These points rest on two levels of recruitment, so do not compare one family with the "
        f"other. ssb0, ssb40, yield40 and their kin take the {settings.recruits} recruits of "
        f"{years[0]}-{years[-1]}, {number(of_history)}. msy and ssbmsy take those of the curve "
        f"that is projected, {number(at_msy)} at fmsy. With reference_points.recruits=curve, all "
        "follow the curve."
    )


def described_case(
    stock: GivenStocks, overrides: tuple[str, ...], settings: dict[str, Any]
) -> Case:
    case, *others = _cases(stock, overrides, settings)
    if others:
        folder = listed_stocks(case.source)[case.population]
        raise InputError(f"Pages and plots are of one stock. Give its own folder, as {folder}.")
    return case


def _cases(
    stock: GivenStocks, overrides: tuple[str, ...], settings: dict[str, Any]
) -> tuple[Case, ...]:
    for key in [*(key_and_text(each, "limits=[ssb20]")[0] for each in overrides), *settings]:
        applies = key.split(".")[0] in (*PARTS, "limits", "f_limit", "f_target", "f_measure")
        require(applies, f"{key} does not apply to a description. Scenario keys and limits do.")
    with naming_files(overrides, settings):
        fixed = ("study=empty", "procedure=no_limit")
        return load_study(*fixed, *overrides, stock=stock, **settings).cases


def _model(scenario: Scenario) -> str:
    stock = scenario.stock
    if not isinstance(stock, AgeStock):
        return f"biomass dynamics, shape {stock.shape:g}"
    ages = f"ages {stock.ages[0]}-{stock.ages[-1]}{'+' * stock.plus_group}"
    equation = f"{scenario.implementation.equation.title()}'s catch equation"
    mean = ["Fbar over ages {}-{}".format(*stock.fbar_ages)] if stock.fbar_ages else []
    return ", ".join([ages, *mean, *divisions(stock.structure), equation])


def _per_recruit(scenario: Scenario) -> pd.DataFrame:
    points = scenario.points
    if not isinstance(points, AgeReferencePoints):
        return pd.DataFrame()
    f = np.linspace(0, 1 if points.schedule.pope else 5, 51)
    return pd.DataFrame(
        {
            "f": f,
            "spawners": np.median(points.spawners_per_recruit(f[:, None]), axis=1),
            "yield": np.median(points.yield_per_recruit(f[:, None]), axis=1),
        }
    )
