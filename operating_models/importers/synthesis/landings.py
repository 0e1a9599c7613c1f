"""A model's fleets, made to land what the report says that they did."""

from dataclasses import replace

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.importers.assembly import RECENT_YEARS, SSB_TOLERANCE, ratio
from operating_models.importers.synthesis.biology import ROUNDING
from operating_models.importers.synthesis.fleets import Fishing, Pattern, stated
from operating_models.importers.synthesis.history import History

_CELLS = (2, 3, 4)


def landing_fleets(history: History, notes: list[str]) -> list[Fishing]:
    """The engine sets a fleet's F from its landings, so one that lands nothing would stop killing
    fish. Its discards go to the other fleets of its area instead, in proportion to their F."""
    fleets, rows = [_as_stated(history, each, notes) for each in history.fishing], history.rows
    lands = [
        (each.past.killed * each.past.retention)[rows].sum(axis=(1, *_CELLS)) > 0 for each in fleets
    ]
    require(np.any(lands), "no fleet lands any fish.")
    landing = [place for place, years in enumerate(lands) if years.any()]
    kept = dict(enumerate(fleets))
    for place, fleet in enumerate(fleets):
        hosts = [host for host in landing if fleets[host].listed.area == fleet.listed.area]
        fate = "It will kill none in projections, since F there follows from landings."
        if hosts and place not in landing:
            past = _shared(fleet.past, [kept[host].past for host in hosts])
            future = _shared(fleet.future, [kept[host].future for host in hosts])
            for host, *patterns in zip(hosts, past, future, strict=True):
                kept[host] = replace(kept[host], past=patterns[0], future=patterns[1])
            del kept[place]
            fate = (
                "Its discards are shared among the other fleets, so in projections they rise and "
                "fall with the landings."
            )
        if fleet.past.f[rows][-RECENT_YEARS:].any() and not lands[place][-RECENT_YEARS:].any():
            notes.append(f"{fleet.listed.name} kills fish but lands none. {fate}")
    return list(kept.values())


def _shared(bycatch: Pattern, hosts: list[Pattern]) -> list[Pattern]:
    efforts = np.array([host.f for host in hosts])
    usual = ratio(efforts.sum(axis=(1, 2), keepdims=True), efforts.sum(), 1 / len(hosts))
    shared = []
    for host, share in zip(hosts, ratio(efforts, efforts.sum(axis=0), usual), strict=True):
        f = np.where(host.f > 0, host.f, share * bycatch.f)
        killed = host.killed + share[..., None, None, None] * bycatch.killed
        selectivity = ratio(killed, f[..., None, None, None], host.selectivity)
        retention = ratio(host.killed * host.retention, killed, host.retention)
        shared.append(Pattern(f, selectivity, np.minimum(retention, 1.0)))
    return shared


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
