"""From a stock's structure to the keys of stock.yaml, each in its shortest form."""

from typing import Any

import numpy as np

from mse_base.arrays import Floats
from operating_models.stock import SIMPLE, Structure
from operating_models.stock_folder import forms
from operating_models.stock_folder.saving.headings import headings
from operating_models.stock_folder.structured.divisions import sex_of


def labels(structure: Structure) -> dict[str, Any]:
    """What the tables call each season, area and group."""
    return {
        kind: list(headings(structure.names(kind), divided=True, in_cells=True).values())
        for kind in forms.DIVISIONS
    }


def divisions(structure: Structure) -> dict[str, Any]:
    """The keys `groups`, `areas` and `seasons`."""
    if structure.simple:
        return {}
    entries: dict[str, dict[str, Any]] = {
        kind: {
            name: {} if name.lower() == label else {"column": label}
            for name, label in zip(structure.names(kind), each, strict=True)
        }
        for kind, each in labels(structure).items()
    }
    changes = (
        {} if structure.conversion is None else routes(structure, "group", structure.conversion)
    )
    for group in structure.groups:
        entry = entries["group"][group.name]
        if group.sex != sex_of(group.name):
            entry["sex"] = group.sex
        if group.settles:
            entry["settles"] = structure.seasons[group.settles].name
        if changes.get(group.name):
            entry["becomes"] = changes[group.name]
    if (structure.durations != 1 / len(structure.seasons)).any():
        for season in structure.seasons:
            entries["season"][season.name]["duration"] = season.duration
    if (shares := structure.recruit_shares) is not None:
        for entry, row in zip(entries["area"].values(), shares.tolist(), strict=True):
            by_group = dict(zip(entries["group"], row, strict=True))
            entry["recruits"] = by_group if len(row) > 1 else row[0]
    return {
        f"{kind}s": own if any(own.values()) else list(own)
        for kind, own in reversed(entries.items())
        if any(own.values()) or list(own) != SIMPLE.names(kind)
    }


def routes(structure: Structure, kind: str, shares: Floats) -> dict[str, dict[str, Any]]:
    """From `shares` `(season, age, from, to)` among the areas or the groups.

    Those that stay are left out, if working them out gives the very same number.
    """
    names, seasons = structure.names(kind), structure.names("season")
    rest = 1 - (shares * (1 - np.eye(len(names)))).sum(axis=-1)
    found: dict[str, dict[str, Any]] = {name: {} for name in names}
    for origin, destination in np.ndindex(shares.shape[2:]):
        route = shares[..., origin, destination]
        if (route != (rest[..., origin] if origin == destination else 0)).any():
            rows = forms.compact(route, [0]).tolist()
            rows = [row if len(set(row)) > 1 else row[0] for row in rows]
            given = dict(zip(seasons, rows, strict=True)) if len(rows) > 1 else rows[0]
            found[names[origin]][names[destination]] = given
    return found


def whereabouts(structure: Structure, part: Any) -> dict[str, Any]:
    """The keys `areas` and `seasons` of a fleet or a survey."""
    if structure.simple:
        return {}
    shares = getattr(part, "season_shares", None)
    names = structure.names("season")
    seasons = None if shares is None else dict(zip(names, shares.tolist(), strict=True))
    return {"areas": part.areas, "seasons": seasons}
