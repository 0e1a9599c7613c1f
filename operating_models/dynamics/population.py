"""The interface behind which age-structured and biomass dynamics sit.

A population holds one block of replicates several times over, once for each procedure. All of
them meet the same recruitment, biology and errors.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from mse_base.arrays import Bools, Floats
from operating_models.dynamics.gear import Gear
from operating_models.stock import Measure

BY_AREA = ("ssb", "biomass", "area_catch")


class NotConvergedError(ArithmeticError):
    """The F that takes a catch was not found."""

    explains_itself = True


@dataclass(frozen=True, eq=False)
class Design:
    """What a survey counts, and when. `selectivity` is `(cell, member)`."""

    selectivity: Floats
    timing: float
    measure: Measure


@dataclass(frozen=True, eq=False)
class Order:
    """What the fleets set out to do in a year.

    Each takes the landings that it aims at, `(procedure, fleet, replicate)`, unless it comes first
    to its `limit` of F over a season, `(procedure, season, fleet, replicate)`, or to `max_f`. An
    infinite aim leaves it to those. `gear` is by procedure, for those that change it.
    """

    aim: Floats
    limit: Floats | None = None
    gear: Mapping[int, Gear] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A year's truth, `(procedure, replicate)`. `catch` is `(procedure, fleet, replicate)`.

    `abundance` is what each survey would count if it had no error. With several areas, `by_area`
    has each of `BY_AREA` as `(area, procedure, replicate)`. `predators` are by column.
    """

    ssb: Floats
    biomass: Floats
    recruitment: Floats
    f: Floats
    catch: Floats
    abundance: list[Floats]
    by_area: dict[str, Floats] = field(default_factory=dict)
    fbar: Floats | None = None
    predators: dict[str, Floats] = field(default_factory=dict)


class Population(Protocol):
    f: Floats
    """Last year's F, in the measure that the reference points have."""

    @property
    def state(self) -> Floats:
        """Numbers `(procedure, cell, replicate)` or biomass at the start of the year."""

    def begin_year(self) -> None:
        """Take this year's biology and recruits."""

    def advance(self, order: Order) -> Outcome:
        """Fish to the end of the year."""

    @property
    def greatest_f(self) -> Floats:
        """`(season, fleet, replicate)`: what `max_f` allows each fleet this year."""

    def share_open(self, procedure: int, closed: Bools) -> Floats:
        """`(fleet, replicate)`: the share of what each can catch that is outside the `closed`
        areas `(area, replicate)`."""


def require_converged(failures: int) -> None:
    if failures:
        raise NotConvergedError(
            "The F that takes the catch was not found. "
            "A lower implementation.max_f makes it easier to find."
        )
