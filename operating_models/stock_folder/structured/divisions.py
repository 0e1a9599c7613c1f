"""From the keys of stock.yaml to a stock's groups, areas and seasons."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.reading.grid import Divisions
from mse_base.reading.in_memory import File
from mse_base.reading.words import loose
from operating_models.stock import NEARLY_ONE, SIMPLE, AgeFleet, Group, Season, Structure
from operating_models.stock.structure import Sex
from operating_models.stock_folder import forms
from operating_models.stock_folder.layout import AgeLayout, Name, at_key

_SEXES: dict[Sex, set[str]] = {"female": {"female", "females"}, "male": {"male", "males"}}


def read_divisions(layout: AgeLayout, folder: File) -> tuple[Structure, Divisions]:
    """The structure with no movement yet, and what the tables call its divisions."""
    structure = SIMPLE
    if layout.seasons:
        with at_key(folder, "seasons"):
            durations = _shares([each.duration for each in layout.seasons.values()], "durations")
            seasons = tuple(map(Season, layout.seasons, durations.tolist()))
            structure = replace(structure, seasons=seasons)
    if layout.areas:
        with at_key(folder, "areas"):
            structure = replace(structure, areas=tuple(layout.areas))
    groups = []
    for name, entry in (layout.groups or {}).items():
        with at_key(folder, "groups", name, "settles"):
            settles = 0 if entry.settles is None else structure.place("season", str(entry.settles))
        groups.append(Group(name, entry.sex or sex_of(name), settles))
    if groups:
        with at_key(folder, "groups"):
            structure = replace(structure, groups=tuple(groups))
    labels = {}
    for kind in forms.DIVISIONS if layout.format > 1 else ():
        entries = getattr(layout, f"{kind}s") or {}
        labels[kind] = [each.column or name for name, each in entries.items()] or SIMPLE.names(kind)
        with at_key(folder, f"{kind}s"):
            require(len(set(labels[kind])) == len(labels[kind]), "Two have the same column.")
    return structure, labels


def sex_of(name: str) -> Sex:
    """That of a group called F or males, or with such a word in its name, as in slow_female."""
    words = loose(name).split("_")
    found = [sex for sex, own in _SEXES.items() if own & set(words) or words == [sex[0]]]
    return found[0] if len(found) == 1 else "both"


def recruit_shares(
    layout: AgeLayout, folder: File, structure: Structure, numbers: Floats
) -> Floats | None:
    """`(area, group)`, if any is stated. What is not is as in the `numbers`, on all axes."""
    by_area: list[Any] = [each.recruits for each in (layout.areas or {}).values()]
    by_group = [each.recruits for each in (layout.groups or {}).values()]
    of_areas, of_groups = (any(x is not None for x in given) for given in (by_area, by_group))
    if any(isinstance(each, dict) for each in by_area):
        with at_key(folder, "areas"):
            require(
                not of_groups and all(isinstance(each, dict) for each in by_area),
                "Give the recruits by group under every area, and none under groups.",
            )
            shares = np.array([_named(structure, "group", each) for each in by_area])
            return adding_to_one(shares, "shares of recruits")
    if not (of_areas or of_groups):
        return None
    past = np.broadcast_to(numbers[..., 0].sum(axis=(0, 1)), structure.shape[1:]) + 1e-200
    with at_key(folder, "areas"):
        areas = (
            _shares(by_area, "shares of recruits") if of_areas else past.sum(axis=1) / past.sum()
        )
    with at_key(folder, "groups"):
        mix = (
            _shares(by_group, "shares of recruits")
            if of_groups
            else past / past.sum(axis=1)[:, None]
        )
    return areas[:, None] * mix


def areas_of(structure: Structure, given: list[Name] | None) -> tuple[str, ...] | None:
    """Those of a fleet or a survey."""
    if given is None:
        return None
    areas = tuple(map(str, given))
    require(areas, "It would be nowhere. Name an area, or leave the key out for all of them.")
    structure.within(areas)
    return areas


def season_shares(
    structure: Structure, given: dict[str, float] | list[Name] | None
) -> Floats | None:
    """Of a fleet's catch. Seasons that are only listed share it by their durations."""
    if given is None:
        return None
    if isinstance(given, dict):
        return adding_to_one(_named(structure, "season", given), "shares of its catch")
    require(given, "It would never fish. Name a season, or leave the key out for all of them.")
    shares = _named(structure, "season", dict.fromkeys(map(str, given), 1.0)) * structure.durations
    return shares / shares.sum()


def check_fishing(structure: Structure, fleet: AgeFleet) -> None:
    selected = forms.on_all_axes(fleet.next_selectivity, forms.FUTURE)[0].any(axis=(2, 3))
    is_open = (selected & structure.within(fleet.areas)).any(axis=1)
    require(
        is_open.any(),
        f"Fleet {fleet.name} selects no age in the last year"
        + " in any of its areas, so it fishes nowhere" * (len(structure.areas) > 1)
        + ".",
    )
    if fleet.season_shares is not None:
        shut = (fleet.season_shares > 0) & ~is_open
        name = structure.seasons[shut.argmax()].name
        require(not shut.any(), f"It has a share of its catch in {name}, but selects no fish then.")


def adding_to_one(shares: Floats, what: str) -> Floats:
    total = shares.sum()
    require(abs(total - 1) < NEARLY_ONE, f"The {what} add up to {total:g}. They must add up to 1.")
    return shares if abs(total - 1) < 1e-9 else shares / total


def _shares(given: Sequence[float | None], what: str) -> Floats:
    """Those that are not given share the rest equally."""
    shares = np.array(given, dtype=float)
    if (rest := np.isnan(shares)).any():
        shares[rest] = max(1 - np.nansum(shares), 0.0) / rest.sum()
    return adding_to_one(shares, what)


def _named(structure: Structure, kind: str, given: dict[str, float]) -> Floats:
    values = np.zeros(len(structure.names(kind)))
    values[[structure.place(kind, name) for name in given]] = list(given.values())
    return values
