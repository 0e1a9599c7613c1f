"""A model's fleets, made to land what the report says that they did."""

from dataclasses import replace

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.importers.assembly import RECENT_YEARS, SSB_TOLERANCE, bycatch_note, ratio
from operating_models.importers.synthesis.biology import ROUNDING
from operating_models.importers.synthesis.fleets import Fishing, stated
from operating_models.importers.synthesis.history import History

_CELLS = (2, 3, 4)


def landing_fleets(history: History, notes: list[str]) -> list[Fishing]:
    """One that has lately killed fish and landed none will land none in future."""
    fleets, rows = [_as_stated(history, each, notes) for each in history.fishing], history.rows
    landed = [(each.past.killed * each.past.retention)[rows] for each in fleets]
    require(any(each.any() for each in landed), "no fleet lands any fish.")
    for place, fleet in enumerate(fleets):
        killing = fleet.past.f[rows][-RECENT_YEARS:].any()
        if not landed[place][-RECENT_YEARS if killing else 0 :].any() and fleet.past.f[rows].any():
            future = replace(fleet.future, retention=0 * fleet.future.retention)
            fleets[place] = replace(fleet, future=future)
            notes += [bycatch_note(fleet.listed.name)] if killing else []
    return [each for each in fleets if each.past.f[rows].any()]


def _as_stated(history: History, fleet: Fishing, notes: list[str]) -> Fishing:
    """The report may have retention at age for one year only, and always has the weight of kept
    fish so. In other years, retention is raised to the power that gives the stated numbers landed,
    and weights are multiplied by what then gives their stated weight."""
    grid, past = history.grid, fleet.past
    dead = past.killed * history.exposed[:, :, [fleet.listed.area]]
    numbers, weight = (stated(grid, fleet.listed, f"retain({unit})") for unit in "nb")

    def total(values: Floats) -> Floats:
        return (dead * values).sum(axis=_CELLS)

    gaps = np.abs(ratio(total(past.retention * fleet.weight), weight, 1.0) - 1)
    if gaps[history.rows].max() <= ROUNDING:
        return fleet
    base, power = past.retention.clip(1e-30, 1 - 1e-9), np.zeros((*numbers.shape, 1, 1, 1))
    for step in 16 / 2 ** np.arange(40):
        too_many = total(base ** np.exp(power)) > numbers
        power += np.where(too_many, step, -step)[..., None, None, None]
    apart = np.abs(ratio(total(past.retention), numbers, 1.0) - 1) > ROUNDING
    apart &= (past.retention < 1).any(axis=_CELLS) | (numbers < total(np.ones(1)) * (1 - ROUNDING))
    retention = np.where(apart[..., None, None, None], base ** np.exp(power), past.retention)
    scale = np.where(gaps > ROUNDING, ratio(weight, total(retention * fleet.weight), 1.0), 1.0)
    if (worst := gaps[history.rows].max()) > SSB_TOLERANCE / 5:
        years = grid.years[history.rows][gaps[history.rows].max(axis=1) > SSB_TOLERANCE / 5]
        notes.append(
            f"The report does not give all that {fleet.listed.name} kept at age, and its landings "
            f"were up to {worst:.1%} out in {years[0]}-{years[-1]}. Its retention and weights are "
            "adjusted to give the file's."
        )
    return replace(
        fleet,
        past=replace(past, retention=retention),
        weight=fleet.weight * scale[..., None, None, None],
    )
