"""The F in each year of a history that is invented, from a few points on the way."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.settings import NotNegative
from operating_models.future.curves import BevertonHolt
from operating_models.reference_points.per_recruit import Schedule
from operating_models.stock import LARGEST_F

_Level = NotNegative | tuple[NotNegative, NotNegative] | None


@dataclass(frozen=True, kw_only=True)
class FishingPoint:
    """The F of a `year`: as it is, or as a multiple of Fmsy or Fcrash. A pair is a range.

    It is reached in a straight line from the point before, or by a constant factor if `geometric`.
    """

    year: int
    f: _Level = None
    fmsy: _Level = None
    fcrash: _Level = None
    geometric: bool = False

    @property
    def levels(self) -> dict[str, tuple[float, float]]:
        given = {"f": self.f, "fmsy": self.fmsy, "fcrash": self.fcrash}
        return {k: v if isinstance(v, tuple) else (v, v) for k, v in given.items() if v is not None}


def check_points(points: Sequence[FishingPoint], years: range) -> None:
    year, lowest = years.start - 1, 0.0
    require(points, "life_history.fishing needs a point, such as {year: 2000, fmsy: 1.5}.")
    for point in points:
        where = f"life_history.fishing, year {point.year}"
        require(
            year < point.year < years.stop,
            f"{where}: the years must rise, within the history, {years.start}-{years[-1]}.",
        )
        require(len(point.levels) == 1, f"{where}: give one of f, fmsy and fcrash.")
        ((low, high),) = point.levels.values()
        require(low <= high, f"{where}: a range must be [lowest, highest].")
        require(
            not point.geometric or min(low, lowest) > 0,
            f"{where}: a geometric change needs an F above 0 here and at the point before.",
        )
        year, lowest = point.year, low


def f_by_year(
    points: Sequence[FishingPoint],
    chances: Sequence[Floats],
    years: range,
    schedule: Schedule,
    curve: BevertonHolt,
) -> Floats:
    """`(year, member)`. It starts from 0, and stays at the last point's.

    `chances` place each member within each point's range.
    """
    units = {"f": np.ones_like(curve.spr0)}
    if used := {unit for point in points for unit in point.levels} - {"f"}:
        units |= _fmsy_and_fcrash(schedule, curve)
    for unit in used:
        require(
            (units[unit] < 0.999 * LARGEST_F).all(),
            f"life_history.fishing: this life history has no {unit} below {LARGEST_F:g}, as too "
            "many fish spawn before they are caught. Give f instead.",
        )
    f, start = np.zeros((len(years), len(curve.spr0))), 0
    for point, chance in zip(points, chances, strict=True):
        ((unit, (low, high)),) = point.levels.items()
        level, end = (low + (high - low) * chance) * units[unit], point.year - years.start
        f[start : end + 1] = (np.geomspace if point.geometric else np.linspace)(
            f[start].copy(), level, end + 1 - start
        )
        f[end:], start = level, end
    return f


def _fmsy_and_fcrash(schedule: Schedule, curve: BevertonHolt) -> dict[str, Floats]:
    """By bisection: for the F at which no recruits are left, and for the top of the yield."""

    def recruits(f: Floats) -> Floats:
        h = curve.steepness
        return (4 * h - (1 - h) * curve.spr0 / schedule.spawners_per_recruit(f)) / (5 * h - 1)

    def yield_at(f: Floats) -> Floats:
        return recruits(f) * schedule.yield_per_recruit(f)

    fmsy, fcrash, width = np.zeros_like(curve.spr0), np.zeros_like(curve.spr0), LARGEST_F
    for _ in range(26):
        width /= 2
        fcrash = np.where(recruits(fcrash + width) > 0, fcrash + width, fcrash)
        f = fmsy + width
        fmsy = np.where((recruits(f) > 0) & (yield_at(f + 1e-7) > yield_at(f)), f, fmsy)
    return {"fmsy": fmsy, "fcrash": fcrash}
