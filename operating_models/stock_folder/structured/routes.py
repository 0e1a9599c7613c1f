"""From stock.yaml and its tables to the shares of fish that move, or that change group."""

from dataclasses import replace

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from mse_base.reading.grid import read_grid
from mse_base.reading.records import ABSENT, Records, melt
from mse_base.reading.shapes import check_ages, check_range, pick
from operating_models.future.movement import route_shares
from operating_models.stock import NEARLY_ONE, Structure
from operating_models.stock_folder.layout import AgeLayout, Route, at_key
from operating_models.stock_folder.tables import Tables

# From and to, and the share `(season, group, age)`, which is NaN where it is not given.
Routes = dict[tuple[str, str], Floats]


def with_routes(layout: AgeLayout, tables: Tables) -> Structure:
    structure, folder, ages = tables.structure, tables.shelf.folder, len(tables.ages)
    movement = conversion = None
    if isinstance(layout.movement, str):
        routes, lines = _table_of_routes(tables, layout.movement)
        for origin, where in lines.items():
            try:
                _matrices(structure, {k: v for k, v in routes.items() if k[0] == origin}, ages)
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
        movement = _matrices(structure, routes, ages)
    elif layout.movement:
        routes = {}
        for origin, onward in layout.movement.items():
            with at_key(folder, "movement", origin):
                structure.place("area", origin)
                own = {(origin, to): _route(tables, structure, way) for to, way in onward.items()}
                _matrices(structure, own, ages)
            routes |= own
        movement = _matrices(structure, routes, ages)
    # Fish pass among groups as they do among areas.
    groups, routes = Structure(areas=tuple(structure.names("group")), seasons=structure.seasons), {}
    for name, entry in (layout.groups or {}).items():
        with at_key(folder, "groups", name, "becomes"):
            for other in entry.becomes:
                structure.place("group", other)
            own = {(name, to): _route(tables, groups, way) for to, way in entry.becomes.items()}
            _matrices(groups, own, ages)
        routes |= own
    if routes:
        conversion = _matrices(groups, routes, ages)[:, 0]
    return replace(structure, movement=movement, conversion=conversion)


def _matrices(structure: Structure, routes: Routes, ages: int) -> Floats:
    """`(season, group, age, from, to)`. Where those that stay are given, all must add up to 1."""
    leaving = {ends: shares for ends, shares in routes.items() if ends[0] != ends[1]}
    matrices = structure.with_routes(leaving, ages).movement
    assert matrices is not None
    for origin, _ in routes.keys() - leaving.keys():
        place, staying = structure.place("area", origin), routes[origin, origin]
        stated = np.zeros(matrices.shape[:-1])
        for to in (to for start, to in routes if start == origin):
            stated[..., structure.place("area", to)] = np.nan_to_num(routes[origin, to])
        totals = np.where(np.isnan(staying), 1.0, stated.sum(axis=-1))
        worst = np.unravel_index(np.abs(totals - 1).argmax(), totals.shape)
        require(
            abs(totals[worst] - 1) < NEARLY_ONE,
            f"The shares from {origin} add up to {totals[worst]:g}"
            + f" in season {structure.seasons[worst[0]].name}" * (len(structure.seasons) > 1)
            + ". With those that stay, they must add up to 1.",
        )
        stated /= np.where(np.abs(totals - 1) < 1e-9, 1.0, totals)[..., None]
        np.copyto(matrices[..., place, :], stated, where=~np.isnan(staying)[..., None])
    return matrices


def _route(tables: Tables, structure: Structure, given: Route) -> Floats:
    if not isinstance(given, str):
        return route_shares(structure, len(tables.ages), given)
    groups = tables.labels["group"] if len(structure.groups) > 1 else ["all"]
    divisions = {"season": tables.labels["season"], "group": groups}
    table = melt(read_grid(*tables.shelf.find(given), divisions=divisions), by_age=True)
    return _shares(tables, structure, pick(table, ["share"]) if table.has("age") else table)


def _table_of_routes(tables: Tables, name: str) -> tuple[Routes, dict[str, str]]:
    """With the place in the table where each area's routes begin."""
    labels, areas = tables.labels, tables.structure.areas
    divisions = {"from": labels["area"], "to": labels["area"]}
    divisions |= {kind: labels[kind] for kind in ("season", "group")}
    grid = read_grid(*tables.shelf.find(name), divisions=divisions)
    table = melt(grid, by_age="to" in grid.labels)
    records = table.with_names_as("to") or table
    records = pick(records, ["share"]) if records.has("age") else records
    require(
        records.has("from") and records.has("to"),
        f'{grid.source} needs the columns "from" and "to", or "from" and one for each area.',
    )
    for end in ("from", "to"):
        records.refuse(records.keys[end] == ABSENT, f'has no area under "{end}"')
    routes, lines = {}, dict[str, str]()
    for origin in np.unique(records.keys["from"]):
        leaving = records.where(records.keys["from"] == origin)
        lines[areas[origin]] = f"{grid.source}, line {grid.lines[leaving.rows[0]]}"
        for to in np.unique(leaving.keys["to"]):
            route = leaving.where(leaving.keys["to"] == to)
            routes[areas[origin], areas[to]] = _shares(tables, tables.structure, route)
    return routes, lines


def _shares(tables: Tables, structure: Structure, route: Records) -> Floats:
    """A route may leave out the seasons in which no fish take it."""
    source, axes = route.grid.source, {}
    for key in ("year", "member"):
        require(not route.has(key), f"{source}: these shares cannot vary by {key}.")
    check_range(route, most=1)
    if route.has("age"):
        axes["age"] = route.axis("age")
        check_ages(source, axes["age"], tables.ages)
    ends = {end: route.keys[end][:1] for end in ("from", "to") if end in route.keys}
    kinds = {kind: np.unique(route.keys[kind]) for kind in ("season", "group")}
    for kind in filter(route.has, kinds):
        route.refuse(route.keys[kind] == ABSENT, f"has no {kind}, but other rows have one")
    if route.has("group"):
        kinds["group"] = np.arange(len(structure.groups))
    given = route.arrange(ends | kinds | axes, complete=True)
    shares = np.full((*structure.shape[::2], len(tables.ages)), np.nan)
    seasons = kinds["season"] if route.has("season") else slice(None)
    shares[seasons] = given.reshape(*map(len, kinds.values()), -1)
    return shares
