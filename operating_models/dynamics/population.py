"""The interface behind which age-structured and biomass dynamics sit.

A population holds one block of replicates several times over, once for each procedure. All of
them meet the same recruitment, biology and errors.
"""

from dataclasses import dataclass, field
from typing import Protocol

from mse_base.arrays import Floats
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
class Outcome:
    """A year's truth, `(procedure, replicate)`. `catch` is `(procedure, fleet, replicate)`.

    `abundance` is what each survey would count if it had no error. With several areas, `by_area`
    has each of `BY_AREA` as `(area, procedure, replicate)`.
    """

    ssb: Floats
    biomass: Floats
    recruitment: Floats
    f: Floats
    catch: Floats
    abundance: list[Floats]
    by_area: dict[str, Floats] = field(default_factory=dict)


class Population(Protocol):
    f: Floats
    """Last year's F."""

    @property
    def state(self) -> Floats:
        """Numbers `(procedure, cell, replicate)` or biomass at the start of the year."""

    def begin_year(self) -> None:
        """Take this year's biology and recruits."""

    def advance(self, intended: Floats) -> Outcome:
        """Fish for `intended` `(procedure, fleet, replicate)`, to the end of the year."""


def require_converged(failures: int) -> None:
    if failures:
        raise NotConvergedError(
            "The F that takes the catch was not found. "
            "A lower implementation.max_f makes it easier to find."
        )
