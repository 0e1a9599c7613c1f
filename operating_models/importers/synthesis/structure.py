"""A model's groups, areas and seasons, and how its fish pass among them."""

from dataclasses import replace

import numpy as np

from mse_base.arrays import Floats
from operating_models.importers.assembly import ratio
from operating_models.importers.synthesis.grid import Grid
from operating_models.stock import SIMPLE, Group, Season, Structure
from operating_models.stock.structure import Sex

_TRAITS = {"gp": "pattern", "settlement": "settlement", "platoon": "platoon"}
# Rounding in the report's numbers can look like a change of sex of this size.
_NOISE = 5e-5


def read_structure(grid: Grid, start: Floats, notes: list[str]) -> Structure:
    """`start` is the numbers at the start of each season."""
    if grid.shape[1:4] == (1, 1, 1):
        return SIMPLE
    seasons = [Season(f"season{n}", float(each)) for n, each in enumerate(grid.durations, 1)]
    structure = Structure(
        groups=_groups(grid),
        areas=tuple(f"area{n + 1}" for n in range(grid.areas)) if grid.areas > 1 else SIMPLE.areas,
        seasons=tuple(seasons) if grid.seasons > 1 else SIMPLE.seasons,
        recruit_shares=_recruit_shares(grid, recruits(grid, start)),
    )
    if changes_sex(grid):
        structure = replace(structure, conversion=_sex_change(grid, start))
        notes.append("The share of each age that changes sex is worked out from the numbers.")
    return _with_movement(grid, structure) if grid.areas > 1 else structure


def recruits(grid: Grid, start: Floats) -> Floats:
    """`(year, area, group)`, each group's in its own season."""
    return np.stack([start[:, s, :, group, 0] for group, s in enumerate(grid.settles)], axis=-1)


def changes_sex(grid: Grid) -> bool:
    return " Herm_" in grid.report.text and len(set(grid.trait("sex"))) == 2


def _groups(grid: Grid) -> tuple[Group, ...]:
    """Each is named by what sets it apart."""
    two_sexes, groups = len(set(grid.trait("sex"))) > 1, []
    varied = [key for key in _TRAITS if len(set(grid.trait(key))) > 1]
    for place, settles in enumerate(grid.settles):
        sex: Sex = "both" if not two_sexes else "male" if grid.trait("sex")[place] > 1 else "female"
        parts = [f"{_TRAITS[key]}{grid.trait(key)[place]:g}" for key in varied]
        groups.append(Group("_".join([sex] * two_sexes + parts) or "all", sex, int(settles)))
    return tuple(groups)


def _with_movement(grid: Grid, structure: Structure) -> Structure:
    """The report has the last year's shares, by season and growth pattern."""
    table = grid.report.find("MOVEMENT", "source_area", "dest_area")
    if table is None:
        return structure
    routes: dict[tuple[str, str], Floats] = {}
    rows = zip(*(table[key] for key in ("seas", "gp", "source_area", "dest_area")), strict=True)
    for row, (season, pattern, origin, destination) in enumerate(rows):
        if origin != destination:
            route = (f"area{origin:g}", f"area{destination:g}")
            shares = routes.setdefault(route, np.zeros((grid.seasons, *grid.shape[3:])))
            shares[int(season) - 1, grid.trait("gp") == pattern] = table.by_age[row, grid.ages[0] :]
    return structure.with_routes(routes, len(grid.ages)) if routes else structure


def _sex_change(grid: Grid, start: Floats) -> Floats:
    """The share of each group's survivors that are missing from it in the next season.

    The report says neither when fish change sex nor which way. Males follow females in the same
    order, so a group's fish can only have joined the one half-way round.
    """
    survivors = ratio(grid.middle**2, start)[: grid.past].sum(axis=2)
    older = np.roll(survivors[:, -1], 1, axis=-1)
    older[..., -1] += older[..., 0]
    older[..., 0] = 0
    survivors[:, -1] = older
    in_order = start[: grid.past].sum(axis=2).reshape(-1, *grid.shape[3:])
    following = np.roll(in_order, -1, axis=0).reshape(survivors.shape)
    lost = 1 - ratio(following[:-1].sum(axis=0), survivors[:-1].sum(axis=0), 1.0)
    lost = np.where(lost > _NOISE, lost, 0.0).swapaxes(1, 2)[..., None]
    same = np.eye(len(grid.morphs))
    return same * (1 - lost) + np.roll(same, len(same) // 2, axis=1) * lost


def _recruit_shares(grid: Grid, settled: Floats) -> Floats | None:
    """Those of the benchmark, which are stated for the females of each pattern, time and area."""
    table = grid.report.find("RECRUITMENT_DIST_Bmark", "settle_timing#", "frac/sex")
    if not table or not table["frac/sex"].sum() > 0:
        return None
    past, shares = settled[: grid.past].sum(axis=0), np.zeros(grid.shape[2:4])
    keys = ("gp", "settle_timing#", "area", "frac/sex")
    for pattern, timing, area, share in zip(*(table[key] for key in keys), strict=True):
        own = (grid.trait("gp") == pattern) & (grid.trait("settlement") == timing)
        mix = past[int(area) - 1] * own
        shares[int(area) - 1] += share * ratio(mix, mix[grid.trait("sex") == 1].sum())
    return shares / shares.sum() if shares.sum() > 0 else None
