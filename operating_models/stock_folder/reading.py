"""From a stock folder to a stock."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse_base.arrays import Bools, Floats
from mse_base.errors import require
from mse_base.reading import read_ageing_error, read_series
from operating_models.future.tables import with_tables_read
from operating_models.stock import AgeFleet, AgeStock, AnyStock, BiomassStock, Fleet, Growth, Survey
from operating_models.stock.past_fishing import split_f, with_implied_landings
from operating_models.stock_folder import forms, history
from operating_models.stock_folder import layout as keys
from operating_models.stock_folder.agreement import warn_of_disagreements
from operating_models.stock_folder.compositions import compositions
from operating_models.stock_folder.faults import traced
from operating_models.stock_folder.invented import life_history
from operating_models.stock_folder.layout import STOCK_FILE, at_key
from operating_models.stock_folder.locating import Shelf, Source, stock_path
from operating_models.stock_folder.members import FUTURE, with_members
from operating_models.stock_folder.structured import divisions
from operating_models.stock_folder.structured.routes import with_routes
from operating_models.stock_folder.tables import Tables, read_numbers, series


def load_stock(name_or_path: Source) -> AnyStock:
    """A shipped stock by its name, or the stock in a folder."""
    folder = stock_path(name_or_path)
    layout = keys.read_layout(folder)
    about = {key: getattr(layout, key) for key in ("description", "source", "units", "defaults")}
    about["name"] = layout.name or folder.name
    shelf = Shelf(folder)
    about["defaults"] = with_tables_read(layout.defaults, shelf.find)
    if isinstance(layout, keys.LifeHistoryLayout):
        return life_history.ensemble(layout.life_history, about)
    with traced(layout, shelf):
        return _from_tables(layout, shelf, about)


def _from_tables(layout: keys.Layout, shelf: Shelf, about: dict[str, Any]) -> AnyStock:
    stock: AnyStock
    if isinstance(layout, keys.AgeLayout):
        stock, tables, completion = _age_stock(layout, shelf, about)
    else:
        assert isinstance(layout, keys.BiomassLayout)
        (stock, tables), completion = _biomass_stock(layout, shelf, about), history.Completion()
    warn_of_disagreements(stock, completion.finds_f)
    return with_members(stock, layout.members, tables, completion) if layout.members else stock


def _age_stock(
    layout: keys.AgeLayout, shelf: Shelf, about: dict[str, Any]
) -> tuple[AgeStock, Tables, history.Completion]:
    structure, labels = divisions.read_divisions(layout, shelf.folder)
    tables, numbers = read_numbers(shelf, layout.numbers, structure, labels)
    shares = divisions.recruit_shares(layout, shelf.folder, structure, numbers)
    tables = replace(tables, structure=replace(with_routes(layout, tables), recruit_shares=shares))
    weight = tables.at_age(layout.weight, "weight")
    maturity = tables.at_age(layout.maturity, "maturity")
    fecundity = weight if layout.fecundity is None else tables.at_age(layout.fecundity, "fecundity")
    lag = layout.recruitment_lag
    fleets, landings, f = _age_fleets(layout, tables, weight)
    stock = AgeStock(
        **about,
        years=tables.years,
        ages=tables.ages,
        structure=tables.structure,
        **history.evenly(numbers, structure),
        natural_mortality=tables.at_age(layout.natural_mortality, "natural_mortality"),
        weight=weight,
        maturity=maturity,
        fecundity=fecundity,
        fleets=fleets,
        surveys=_age_surveys(layout, tables),
        recruitment_lag=int(tables.ages[0]) if lag is None else lag,
        female_share=layout.female_share,
        spawning_fraction=layout.spawning_fraction,
        fishing_before_spawning=layout.fishing_before_spawning,
        plus_group=layout.plus_group,
        fbar_ages=layout.fbar_ages,
        catch_equation=layout.catch_equation,
        growth=_growth(layout, tables),
        ageing_error=_ageing_error(layout.ageing_error, tables),
    )
    completion = history.Completion.of(stock, numbers, landings if layout.landings else None, f)
    stock = completion.apply(stock, numbers)
    stock = with_implied_landings(stock) if layout.landings is None else stock
    # The members of a simple stock keep the central Fs, even if those were worked out.
    return stock, tables, history.Completion() if structure.simple else completion


def _age_fleets(
    layout: keys.AgeLayout, tables: Tables, weight: Floats
) -> tuple[tuple[AgeFleet, ...], list[Floats], list[Floats]]:
    """The fleets, and their landings and any Fs on all axes, as the tables divide them."""
    apical = {name: entry for name, entry in layout.fleets.items() if not entry.f_at_age}
    require(
        bool(layout.f) == bool(apical) or (layout.landings and apical == layout.fleets),
        f"{STOCK_FILE}: give each fleet's F once: in the table f, or as its f_at_age. "
        "With landings alone, the Fs of all fleets are worked out.",
    )
    folder, structure = tables.shelf.folder, tables.structure
    areas = {}
    for name, entry in layout.fleets.items():
        with at_key(folder, "fleets", name, "areas"):
            areas[name] = divisions.areas_of(structure, entry.areas)
    landings = tables.by_fleet(layout.landings, layout.fleets, areas)
    f = tables.by_fleet(layout.f, apical, areas)
    fleets = []
    for name, entry in layout.fleets.items():
        owner: dict[str, Any] = {"owner": entry.column or name, "areas": areas[name]}
        require(
            (entry.selectivity is None) != (entry.f_at_age is None),
            f"{STOCK_FILE}: fleet {name} needs either a selectivity or an f_at_age.",
        )
        if entry.selectivity is None:
            f[name] = tables.on_all_axes(entry.f_at_age or "", "f_at_age", **owner)
        full_f, pattern = _split(f[name], structure.within(areas[name]), len(tables.years))
        if entry.selectivity is not None:
            selected = tables.on_all_axes(entry.selectivity, "selectivity", **owner)
            pattern = selected if pattern[0, 0].size == 1 else selected * pattern
        given = {key: getattr(entry, key) for key in FUTURE if getattr(entry, key) is not None}
        future: dict[str, Any] = {
            key: tables.at_age(given[key], key, forms.FUTURE, **owner) for key in given
        }
        retention = tables.at_age(entry.retention, "retention", **owner)
        own = None if entry.weight is None else tables.at_age(entry.weight, "weight", **owner)
        with at_key(folder, "fleets", name, "seasons"):
            season_shares = divisions.season_shares(structure, entry.seasons)
        fleet = AgeFleet(
            name=name,
            landings=landings[name].sum(axis=(1, 2, 3, 4)),
            f=full_f,
            selectivity=forms.held(pattern, forms.AXES, len(tables.years), name),
            weight=weight if own is None else own,
            retention=entry.retention if isinstance(entry.retention, float) else retention,
            **compositions(entry, owner["owner"], tables),
            areas=areas[name],
            season_shares=season_shares,
            fitted_in_numbers=entry.fitted_in_numbers,
            **future,
        )
        with at_key(folder, "fleets", name):
            divisions.check_fishing(structure, fleet)
        fleets.append(fleet)
    stated = [f[name] for name in layout.fleets] if layout.f or not apical else []
    return tuple(fleets), list(landings.values()), stated


def _split(f: Floats, within: Bools, years: int) -> tuple[Floats, Floats]:
    """From F on all axes, its greatest value by year or `(year, season)`, and its pattern."""
    f = np.broadcast_to(f, (years, *f.shape[1:]))
    f = f * within[:, None, None] if f.shape[2] > 1 else f
    seasons = [split_f(each.reshape(years, -1)) for each in f.swapaxes(0, 1)]
    full, pattern = (np.stack(each, axis=1) for each in zip(*seasons, strict=True))
    if full.any() and not (fished := full.any(axis=0)).all():
        pattern[:, ~fished] = split_f(f.sum(axis=1).reshape(years, -1))[1][:, None]
    return full if len(seasons) > 1 else full[:, 0], pattern.reshape(f.shape)


def _age_surveys(layout: keys.AgeLayout, tables: Tables) -> tuple[Survey, ...]:
    structure, surveys = tables.structure, []
    areas, timings = {}, {}
    for name, entry in layout.surveys.items():
        with at_key(tables.shelf.folder, "surveys", name, "areas"):
            areas[name] = divisions.areas_of(structure, entry.areas)
        timings[name] = entry.timing
        if entry.season is not None:
            with at_key(tables.shelf.folder, "surveys", name, "season"):
                season = structure.place("season", str(entry.season))
            timings[name] = structure.time_of(season, entry.timing)
    seasons = {name: structure.locate(timing)[0] for name, timing in timings.items()}
    observed = tables.indices(layout.indices, layout.surveys, areas, seasons)
    for name, entry in layout.surveys.items():
        owner = entry.column or name
        selectivity = tables.at_age(
            entry.selectivity, "selectivity", forms.SURVEY, owner, areas[name], seasons[name]
        )
        survey = Survey(
            name=name,
            **observed[name],
            selectivity=selectivity,
            timing=timings[name],
            measure=entry.measure,
            **compositions(entry, owner, tables),
            relative_catchability=_catchability(entry.relative_catchability, owner, tables),
            areas=areas[name],
            likelihood_weight=entry.likelihood_weight,
        )
        surveys.append(survey)
    return tuple(surveys)


def _catchability(name: str | None, owner: str, tables: Tables) -> Floats | None:
    if name is None:
        return None
    file, sheet = tables.shelf.find(name)
    table = read_series(file, sheet=sheet, gaps=True)
    values = table.column(owner, years=tables.years)
    require(not (values <= 0).any(), f"{table.source}: a catchability must be above 0, or blank.")
    return values


def _growth(layout: keys.AgeLayout, tables: Tables) -> Growth | None:
    if layout.length is None:
        require(layout.length_cv is None, f"{STOCK_FILE}: length_cv needs a length at age.")
        return None
    return Growth(
        tables.at_age(layout.length, "length", forms.LENGTH), layout.length_cv or Growth.cv
    )


def _ageing_error(name: str | None, tables: Tables) -> Floats | None:
    if name is None:
        return None
    path, sheet = tables.shelf.find(name)
    return read_ageing_error(path, tables.ages, sheet)


def _biomass_stock(
    layout: keys.BiomassLayout, shelf: Shelf, about: dict[str, Any]
) -> tuple[BiomassStock, Tables]:
    require(layout.landings and layout.f, f"{STOCK_FILE}: a biomass stock needs landings and f.")
    table = series(shelf, layout.biomass)
    column = next(iter(table.columns)) if len(table.columns) == 1 else "biomass"
    tables = Tables(shelf, table.years, np.arange(0))
    landings = tables.by_fleet(layout.landings, layout.fleets, {})
    f = tables.by_fleet(layout.f, layout.fleets, {})
    observed = tables.indices(layout.indices, layout.surveys, {}, {})
    stock = BiomassStock(
        **about,
        years=table.years,
        biomass=table.column(column, complete=True),
        msy=layout.msy,
        k=layout.k,
        shape=layout.shape,
        fleets=tuple(
            Fleet(name=name, landings=landings[name].ravel(), f=f[name].ravel())
            for name in landings
        ),
        surveys=tuple(
            Survey(name=name, **observed[name], timing=entry.timing, measure=entry.measure)
            for name, entry in layout.surveys.items()
        ),
    )
    return stock, tables
