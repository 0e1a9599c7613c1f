"""The page of a stock, with the diagnostics of the fit that gave it."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from assessments.fit import Fit
from mse.display.text import counted, listed, number, stated
from mse.reporting.drawing.charts import Chart
from mse.reporting.page import check_page, write_page
from mse.reporting.stock_page import fit_charts, stock_charts, structure_charts
from mse.reporting.stock_page.stock_subject import Subject
from mse.reporting.wording import divisions, point_meaning, point_name
from mse.scoring.planning.plan import limit_name
from operating_models.scenario import Scenario
from operating_models.stock import AgeStock, AnyStock

_SSB_POINTS = "ssb0", "ssbmsy", "ssb40", "ssb30"
_F_POINTS = "fmsy", "f40", "f30"


def stock_page(
    stock: AnyStock,
    path: str | os.PathLike[str],
    fit: Fit | None = None,
    scenario: Scenario | None = None,
    scoring: Mapping[str, Any] | None = None,
    cautions: Sequence[str] = (),
) -> Path:
    """The reference points are those of `scenario` and `scoring`; by default, the stock's own."""
    page, subject = check_page(path), Subject.of(stock, fit, scenario, scoring)
    return write_page(
        page,
        "stock.html",
        subject=subject,
        cautions=cautions,
        outline=_outline(stock),
        tiles=list(_tiles(subject)),
        points=list(_points(subject)),
        sections=stock_sections(subject),
        figure=_figure,
        version=metadata.version("fishery-mse"),
    )


def stock_sections(subject: Subject) -> dict[str, list[Chart]]:
    sections: dict[str, list[Chart | None]] = {
        "Status": [stock_charts.status_chart(subject)],
        "History": [
            stock_charts.history_chart(subject),
            stock_charts.landings_chart(subject),
            structure_charts.areas_chart(subject),
        ],
        "Fit to the data" if subject.fit else "Data": [
            fit_charts.source_chart(subject),
            fit_charts.indices_chart(subject),
            fit_charts.landings_fit_chart(subject),
            *fit_charts.composition_charts(subject),
        ],
        "Selectivity and biology": _at_age(subject),
        "Productivity": [
            stock_charts.recruitment_chart(subject),
            stock_charts.per_recruit_chart(subject),
            stock_charts.equilibrium_chart(subject),
        ],
        "Retrospective": [fit_charts.retrospective_chart(subject)],
    }
    return {name: list(filter(None, charts)) for name, charts in sections.items() if any(charts)}


def _at_age(subject: Subject) -> list[Chart | None]:
    stock = subject.stock
    if not isinstance(stock, AgeStock) or stock.structure.simple:
        return [stock_charts.selectivity_chart(subject), stock_charts.biology_chart(subject)]
    return [
        structure_charts.selectivity_chart(stock),
        structure_charts.biology_chart(stock),
        structure_charts.movement_chart(stock, subject),
        structure_charts.conversion_chart(stock),
    ]


def _outline(stock: AnyStock) -> str:
    model = "A biomass model"
    if isinstance(stock, AgeStock):
        model = f"A model of ages {stock.ages[0]} to {stock.ages[-1]}{'+' * stock.plus_group}"
    named = {"fleet": stock.fleet_names, "survey": [each.name for each in stock.surveys]}
    parts = [
        f"{counted(len(names), kind)} ({listed(names)})" for kind, names in named.items() if names
    ]
    words = f"{model}, from {stock.years[0]} to {stock.last_year}, with {' and '.join(parts)}."
    if divided := divisions(stock.structure):
        words += f" It has {listed(divided)}."
    if stock.members:
        words += (
            f" It is an ensemble of {len(stock.members):,} members. Its history is the central "
            "estimate, and its reference points and curves are medians over the members."
        )
    return words


def _tiles(subject: Subject) -> Iterator[tuple[str, str, str]]:
    stock, scoring, year = subject.stock, subject.scoring, subject.stock.last_year
    ssb, f, landings = stock.ssb[-1], subject.f[-1], stock.landings[-1]

    def against(value: float, limit: str | float) -> str:
        level = subject.point(limit)
        words = f"its limit, {point_name(limit_name(limit))}"
        return f"{value / level:.2f} times {words}" if level > 0 else ""

    yield (
        f"{subject.ssb_name} in {year}",
        _amount(ssb, stock.units.ssb),
        against(ssb, scoring.limits[0]),
    )
    yield f"{subject.f_label.partition(' (')[0]} in {year}", number(f), against(f, scoring.f_limit)
    mean = f"The mean since {stock.years[0]} is {number(stock.landings.mean())}"
    yield f"Landings in {year}", _amount(landings, stock.units.biomass), mean


def _points(subject: Subject) -> Iterator[tuple[str, str, str, str]]:
    """Each point's name, meaning and value, and the last year's SSB or F over it."""
    stock, scoring = subject.stock, subject.scoring
    kinds: list[tuple[list[str | float], float, str]] = [
        ([*scoring.limits, *_SSB_POINTS], stock.ssb[-1], stock.units.ssb),
        ([scoring.f_limit, scoring.f_target, *_F_POINTS], subject.f[-1], ""),
        (["msy"], stock.landings[-1], stock.units.biomass),
    ]
    for names, last, unit in kinds if subject.scenario else ():
        for name in dict.fromkeys(map(limit_name, names)):
            value = subject.point(name)
            shown = _amount(value, unit) if math.isfinite(value) else "does not exist"
            ratio = f"{last / value:.2f}" if value > 0 else ""
            yield point_name(name), point_meaning(name), shown, ratio


def _amount(value: float, unit: str) -> str:
    return f"{number(value)} {stated(unit)}".strip()


def _figure(value: Any) -> str:
    return number(value) if isinstance(value, float) else str(value)
