"""What an assessment takes as known. A scenario may make it differ from the truth."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mse_base.arrays import Floats, Ints
from operating_models.stock import Growth, Measure


@dataclass(frozen=True, eq=False, kw_only=True)
class AssumedSurvey:
    """A survey's design, with the selectivity `(age,)` and log error that it is believed to have.

    `length_bins` are the lower edges of its length compositions, if it has any, and `length_key`
    `(bin, age)` is where the sampled fish of an age fall. It is `aged` if the age compositions
    under its name are its own, and not those of a fleet of that name.

    `past_sigma` is the log error that the stock states for each past year that has a CV.
    Each span of `other_catchability` is past years that need not share the future's catchability.
    `catchability` is told only if the scenario states it, and so was not fitted to the truth.
    """

    timing: float
    measure: Measure
    sigma: float
    selectivity: Floats | None = None
    length_bins: Floats | None = None
    length_key: Floats | None = None
    aged: bool = False
    past_sigma: Mapping[int, float] = field(default_factory=dict)
    other_catchability: tuple[range, ...] = ()
    end: int | None = None
    catchability: float | None = None


@dataclass(frozen=True, kw_only=True)
class AssumedPoints:
    """How reference points are defined: the years of their biology and of their recruits.

    With `fbar_rows`, places among the ages, every F is the mean over those and not the apical one.
    """

    years: range
    recruitment_years: range
    on_curve: bool = False
    on_mean: bool = False
    fbar_rows: range = range(0)


@dataclass(frozen=True, eq=False, kw_only=True)
class AssumedBiology:
    """Tables are `(year, age)` over `years`: the history, then the average expected for the future.

    `catch_weight`, `retention` and `selectivity` `(age,)` are by fleet; the selectivity is the one
    that the stock's own assessment gave for its last year. `age_keys` `(age recorded, true age)`
    are by the name of each source of ages: the ageing error, followed by any pooling of ages. The
    other fields are as in a stock.
    """

    years: Ints
    ages: Ints
    natural_mortality: Floats
    weight: Floats
    spawning_output: Floats
    catch_weight: Mapping[str, Floats]
    selectivity: Mapping[str, Floats]
    retention: Mapping[str, Floats]
    points: AssumedPoints
    recruitment_lag: int
    spawning_fraction: float = 0.0
    fished_fraction: float = 0.0
    plus_group: bool = True
    growth: Growth | None = None
    ageing_error: Floats | None = None
    pope: bool = False
    age_keys: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Assumed:
    """`biology` is None for a stock without ages. `outside_tac` names fleets that no TAC binds.

    `allocation` is each fleet's share of a TAC, where reference points are to follow that.
    `areas` are those that advice can close, or None if the stock is not known.
    `length_classes` are the lengths at which the catch is recorded. `life_history` has those of
    linf, k, natural_mortality, age_at_maturity, and the lengths at maturity l50 and l95, that the
    stock shows.
    `stated_points` are Blim and Btrigger, as numbers or in terms of an assessment's own points.
    """

    surveys: Mapping[str, AssumedSurvey]
    biology: AssumedBiology | None = None
    outside_tac: tuple[str, ...] = ()
    allocation: Mapping[str, float] | None = None
    areas: tuple[str, ...] | None = None
    length_classes: Floats | None = None
    life_history: Mapping[str, float] = field(default_factory=dict)
    stated_points: Mapping[str, str | float] = field(default_factory=dict)
