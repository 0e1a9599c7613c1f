"""Charts of a stock with groups, areas or seasons: its tables at age, its movement, its areas."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mse.reporting.drawing.axes import Axis, Kind
from mse.reporting.drawing.charts import Band, Chart, Line, Mark, Panel, across_for, box, shortened
from mse.reporting.drawing.palette import COLOURS, GREY, INK, colour_of
from mse.reporting.stock_page.stock_charts import age_axis, per_fish, stacked
from mse.reporting.stock_page.stock_subject import Subject
from mse.reporting.wording import with_unit
from mse_base.arrays import Floats
from operating_models.dynamics.age_population import AgeDynamics
from operating_models.stock import AgeStock
from operating_models.stock.past_fishing import landings_by_area

# A table `(year, season, area, group, age)`, and the names of its areas.
Table = tuple[Floats, Sequence[str]]

_KINDS = "season", "area", "group"
_MOST_ROUTES = 20
_ALL_ALIKE = "All alike"
_YEARS = box((0, 1), (0, 1), GREY, 0.15)


def areas_chart(subject: Subject) -> Chart | None:
    stock = subject.stock
    if not isinstance(stock, AgeStock) or len(stock.structure.areas) == 1:
        return None
    ssb, landings = stock.cycle.by_area(stock.ssb_by_cell).T, landings_by_area(stock).T
    tables = {subject.ssb_label: ssb, with_unit("Landings", stock.units.biomass): landings}
    panels, key = stacked(stock.years, stock.structure.areas, tables)
    return Chart("areas", "SSB and landings by area", "", panels, key)


def selectivity_chart(stock: AgeStock) -> Chart:
    tables = {
        f"Fleet: {each.name}": _table(stock, each.selectivity, each.areas) for each in stock.fleets
    }
    for survey in stock.surveys:
        if survey.selectivity is not None and survey.measure != "ssb":
            by_cell = stock.cycle.by_cell(survey.selectivity).reshape(1, 1, *stock.cycle.shape[1:])
            tables[f"Survey: {survey.name}"] = _table(stock, by_cell, survey.areas)
    caption = f"How fully each age is caught in {stock.last_year}, where that gear is used."
    return _at_age(stock, Chart("selectivity", "Selectivity", caption, []), tables, "Selectivity")


def biology_chart(stock: AgeStock) -> Chart:
    maturity, areas = _table(stock, stock.maturity)
    spawning = min(stock.spawning[0], maturity.shape[1] - 1)
    tables = {
        "Natural mortality (per year)": _table(stock, stock.natural_mortality),
        "Share mature at spawning": (maturity[:, [spawning]], areas),
        per_fish("Weight", stock): _table(stock, stock.weight),
    }
    return _at_age(stock, Chart("biology", "Biology at age", f"In {stock.last_year}.", []), tables)


def movement_chart(stock: AgeStock, subject: Subject) -> Chart | None:
    """The scenario's own movement, if it has changed the stock's."""
    dynamics, structure = subject.scenario and subject.scenario.dynamics, stock.structure
    if isinstance(dynamics, AgeDynamics):
        structure = dynamics.movement.cycle.structure
    caption = "The share of an area's fish that takes each route at the end of a season"
    if structure is not stock.structure:
        caption += ", with the scenario's biology.movement"
    chart = Chart("movement", "Movement", caption, [])
    return _routes(stock, chart, structure.movement, structure.areas)


def conversion_chart(stock: AgeStock) -> Chart | None:
    shares = stock.structure.conversion
    caption = "The share of a group that joins another at the end of a season"
    chart = Chart("change_of_group", "Change of group", caption, [])
    by_group = None if shares is None else shares[:, None]
    return _routes(stock, chart, by_group, stock.structure.names("group"))


def _routes(
    stock: AgeStock, chart: Chart, shares: Floats | None, names: Sequence[str]
) -> Chart | None:
    """`shares` are `(season, group, age, from, to)`."""
    if shares is None:
        return None
    means = shares.mean(axis=(0, 1, 2))
    taken = [pair for pair in itertools.permutations(range(len(names)), 2) if means[pair]]
    shown = sorted(sorted(taken, key=lambda pair: -means[pair])[:_MOST_ROUTES])
    tables: dict[str, Table] = {
        f"{names[a]} \N{RIGHTWARDS ARROW} {names[b]}": (shares[None, :, None, ..., a, b], ())
        for a, b in shown
    }
    caption = f"{chart.caption}, by the age just reached. The rest stay."
    if len(shown) < len(taken):
        caption += f" These are the {len(shown)} busiest of {len(taken)} routes."
    chart = replace(chart, caption=caption)
    return _at_age(stock, chart, tables, "Share", "percent") if tables else None


def _table(stock: AgeStock, values: Floats, areas: Sequence[str] | None = None) -> Table:
    values = values[:, None, None, None] if values.ndim == 2 else values
    there = stock.structure.within(areas)
    names = list(itertools.compress(stock.structure.areas, there))
    return values[:, :, there] if values.shape[2] > 1 else values, names


def _at_age(
    stock: AgeStock,
    chart: Chart,
    tables: Mapping[str, Table],
    label: str = "",
    kind: Kind = "number",
) -> Chart:
    """A panel for each table, with a curve for each part. With a `label` they share a y axis."""
    for merged in range(len(_KINDS) + 1):
        parts = {title: _parts(stock, table, _KINDS[:merged]) for title, table in tables.items()}
        names = list(dict.fromkeys(name for each in parts.values() for name in each if name))
        if len(names) <= len(COLOURS):
            break
    colours = {name: colour_of(place) for place, name in enumerate(names)} | {"": INK}
    everything, ages = [values for values, _ in tables.values()], stock.ages
    panels, over_years, within = [], False, False
    for title, own in parts.items():
        spreads, curves = list[Mark](), list[Mark]()
        for name, values in own.items():
            if np.ptp(values, axis=0).any():
                ends = values.min(axis=(0, 1)), values.max(axis=(0, 1))
                spreads.append(replace(_YEARS, x=ages, y=ends[0], top=ends[1]))
                over_years = True
            low, high = values[-1].min(axis=0), values[-1].max(axis=0)
            if (low < high).any():
                curves.append(Band(ages, low, high, colour=colours[name], opacity=0.3))
                curves += [Line(ages, end, colour=colours[name], width=1) for end in (low, high)]
                within = True
            else:
                curves.append(Line(ages, low, colour=colours[name], width=2))
        y = Axis.from_zero(label, *(everything if label else [tables[title][0]]), kind=kind)
        marks, across = [*spreads, *curves], across_for(len(tables))
        panels.append(Panel(title, age_axis(stock), y, marks, across, 205))
    key: list[tuple[str, Mark]] = [
        (shortened(name) or _ALL_ALIKE, Line((), (), colour=colour, width=2))
        for name, colour in colours.items()
        if names and any(name in each for each in parts.values())
    ]
    if over_years:
        key.append(("Range over the years", _YEARS))
    kinds = [f"{each}s" for each in _KINDS[:merged] if len(stock.structure.names(each)) > 1]
    more = f" A coloured band spans the {' and '.join(kinds)}." * within
    return replace(chart, caption=chart.caption + more, panels=panels, key=key)


def _parts(stock: AgeStock, table: Table, merged: Sequence[str]) -> dict[str, Floats]:
    """`(year, curve, age)` for each season, area and group, named by those in which it differs.

    The kinds that are `merged` are not told apart, so a part may have several curves.
    """
    values, areas = table
    names = stock.structure.names("season"), areas, stock.structure.names("group")
    choices = [
        [(name, slice(place, place + 1)) for place, name in enumerate(own)]
        if kind not in merged and np.ptp(values, axis=axis).any()
        else [("", slice(None))]
        for axis, (kind, own) in enumerate(zip(_KINDS, names, strict=True), 1)
    ]
    parts = {}
    for chosen in itertools.product(*choices):
        words, (season, area, group) = zip(*chosen, strict=True)
        curves = values[:, season, area, group].reshape(len(values), -1, values.shape[-1])
        parts[", ".join(filter(None, words[::-1]))] = curves
    return parts
