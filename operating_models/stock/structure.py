"""How a stock is divided: into groups of fish, areas and seasons, and how fish pass among them."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from mse_base.arrays import Bools, Floats
from mse_base.errors import require, unknown

MAX_GROUPS = 50
MAX_AREAS = 50
MAX_SEASONS = 24
# Fractions that people type, such as three of 0.333, are near enough to 1.
NEARLY_ONE = 0.005
# A time this near the start of a season is in it, so that 1/3 may be written 0.33333.
_SAME_TIME = 1e-5

Sex = Literal["female", "male", "both"]


@dataclass(frozen=True)
class Group:
    """Fish that share a biology. Its recruits settle at the start of the season `settles`."""

    name: str
    sex: Sex = "both"
    settles: int = 0


@dataclass(frozen=True)
class Season:
    """`duration` is in years."""

    name: str
    duration: float


@dataclass(frozen=True, eq=False)
class Structure:
    """At the end of a season the survivors age (after the last only), change group, and then move.

    `conversion` `(season, age, from, to)` is the share of a group that joins another, as by a
    change of sex. `movement` `(season, group, age, from, to)` is the share of an area's fish that
    is next in each area, its own included. Both go by the age just reached.
    `recruit_shares` `(area, group)` is for the future, if that is not to be as the history.
    """

    groups: tuple[Group, ...] = (Group("all"),)
    areas: tuple[str, ...] = ("all",)
    seasons: tuple[Season, ...] = (Season("year", 1.0),)
    movement: Floats | None = None
    conversion: Floats | None = None
    recruit_shares: Floats | None = None

    def __post_init__(self) -> None:
        for kind, most in (("group", MAX_GROUPS), ("area", MAX_AREAS), ("season", MAX_SEASONS)):
            names = self.names(kind)
            require(1 <= len(names) <= most, f"A stock needs 1 to {most} {kind}s.")
            require(len(set(names)) == len(names), f"A name is repeated in the {kind}s {names}.")
        require(
            "unfished" not in [area.casefold() for area in self.areas],
            'An area cannot be called "unfished", as the column ssb_unfished is taken. Rename it.',
        )
        require(
            self.durations.min() > 0 and abs(self.durations.sum() - 1) < 1e-9,
            f"The seasons last {self.durations.sum():g} years. Each must be above 0, and they "
            "must add up to 1.",
        )
        require(
            all(0 <= group.settles < len(self.seasons) for group in self.groups),
            "Each group must settle in one of the seasons.",
        )
        self._check_shares("movement", self.movement, self.areas)
        self._check_shares("change of group", self.conversion, self.names("group"))
        if (shares := self.recruit_shares) is not None:
            require(
                shares.shape == self.shape[1:] and shares.min() >= 0,
                "The recruits need a share, not negative, for each area and group.",
            )
            require(
                abs(shares.sum() - 1) < 1e-9,
                f"The recruits' shares add up to {shares.sum():g}. They must add up to 1.",
            )

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of seasons, areas and groups: the axes of a table between year and age."""
        return len(self.seasons), len(self.areas), len(self.groups)

    @property
    def simple(self) -> bool:
        return self.shape == (1, 1, 1)

    @property
    def sexes(self) -> int:
        return len({group.sex for group in self.groups})

    @functools.cached_property
    def durations(self) -> Floats:
        return np.array([season.duration for season in self.seasons], dtype=float)

    def names(self, kind: str) -> list[str]:
        """Of each `group`, `area` or `season`."""
        return [getattr(each, "name", each) for each in getattr(self, f"{kind}s")]

    def place(self, kind: str, name: str) -> int:
        if name not in (names := self.names(kind)):
            raise unknown(kind, name, names)
        return names.index(name)

    def within(self, areas: Sequence[str] | None) -> Bools:
        """Which areas are among these. None is all."""
        chosen = [self.place("area", name) for name in areas or ()]
        return np.isin(np.arange(len(self.areas)), chosen) | (areas is None)

    def locate(self, time: float) -> tuple[int, float]:
        """The season that a fraction of the year is in, and the fraction of that season gone."""
        starts = np.cumsum(self.durations) - self.durations
        season = int(np.searchsorted(starts, time + _SAME_TIME, side="right")) - 1
        elapsed = time - starts[season]
        if season and elapsed < _SAME_TIME:
            return season, 0.0
        # Pope's catch is taken half-way, so rounding must not put that time to one side of it.
        if len(starts) > 1 and abs(elapsed - self.durations[season] / 2) < _SAME_TIME:
            return season, 0.5
        return season, float(min(elapsed / self.durations[season], 1.0))

    def time_of(self, season: int, fraction: float) -> float:
        """The fraction of the year at that point of a season. Its very end stays within it."""
        start, duration = self.durations[:season].sum(), self.durations[season]
        end = duration - 2 * _SAME_TIME * (season < len(self.seasons) - 1)
        return float(min(start + min(fraction * duration, end), 1.0))

    def with_routes(self, routes: Mapping[tuple[str, str], Floats], ages: int) -> Self:
        """Each route (from, to) has the share that takes it, `(season, group, age)`, or NaN to
        leave that as it is. Those that take no route stay."""
        (seasons, areas, groups), stay = self.shape, np.eye(len(self.areas))
        moved = np.zeros((seasons, groups, ages, areas, areas))
        if self.movement is not None:
            moved += self.movement * (1 - stay)
        for (origin, destination), shares in routes.items():
            route = moved[..., self.place("area", origin), self.place("area", destination)]
            require(origin != destination, f"Give no route from {origin} to itself: the rest stay.")
            np.copyto(route, shares, where=~np.isnan(shares))
        leaving = moved.sum(axis=-1, keepdims=True)
        season, *_, area, _ = np.unravel_index(leaving.argmax(), leaving.shape)
        require(
            leaving.max() < 1 + NEARLY_ONE,
            f"The shares that leave {self.areas[area]} add up to {leaving.max():g}"
            + f" in season {self.seasons[season].name}" * (seasons > 1)
            + ". They cannot be more than 1.",
        )
        moved /= np.maximum(leaving, 1.0)
        return replace(self, movement=moved + stay * np.maximum(1 - leaving, 0.0))

    def _check_shares(self, what: str, shares: Floats | None, names: Sequence[str]) -> None:
        if shares is None:
            return
        first = (len(self.seasons), len(self.groups))[: shares.ndim - 3]
        require(
            shares.shape[:-3] == first and shares.shape[-2:] == (len(names),) * 2,
            f"The {what} has shape {shares.shape}, which does not suit the structure.",
        )
        require(shares.min() >= 0, f"The shares of {what} must be numbers, and not negative.")
        totals = shares.sum(axis=-1)
        worst = np.unravel_index(np.abs(totals - 1).argmax(), totals.shape)
        require(
            abs(totals[worst] - 1) < 1e-9,
            f"The shares of {what} from {names[worst[-1]]} add up to {totals[worst]:g}. With "
            "those that stay, they must add up to 1.",
        )


SIMPLE = Structure()
