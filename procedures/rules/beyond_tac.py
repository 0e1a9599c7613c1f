"""Rules that limit effort, set a size limit or close areas."""

import numpy as np

from mse_base.errors import require
from mse_base.settings import Count, NotNegative, Positive
from procedures.advice import Advice
from procedures.observations import Observations
from procedures.rule import procedure
from procedures.windows import Period, index_level, latest, mean_present

ByFleet = NotNegative | dict[str, NotNegative]


@procedure(advises="effort")
def constant_effort(seen: Observations, effort: ByFleet = 1.0) -> Advice:
    """A fixed effort.

    Each fleet's F is `effort` times its mean F in the reference period. It may be given by fleet.
    """
    return Advice(effort=effort)


@procedure(advises=("min_length", "tac", "effort"))
def size_limit(
    seen: Observations,
    min_length: ByFleet | None = None,
    tac: NotNegative | None = None,
    effort: ByFleet | None = None,
) -> Advice:
    """A fixed size limit.

    Fish below `min_length` are released. It must be given, for all fleets or by fleet. The fleets
    take their catch scenario, unless there is a fixed `tac` or `effort`.
    """
    require(min_length is not None, "size_limit needs a value for procedure.min_length.")
    return Advice(tac=tac, effort=effort, min_length=min_length)


@procedure(advises=("closed", "tac", "effort"))
def area_closure(
    seen: Observations,
    areas: tuple[str, ...] = (),
    survey: str | None = None,
    period: Period | None = None,
    years: Count = 3,
    threshold: Positive = 0.75,
    tac: NotNegative | None = None,
    effort: ByFleet | None = None,
) -> Advice:
    """Close areas while an index is low.

    J is the index's mean over its latest `years`, divided by its mean in `period`, by default the
    whole history. While J <= `threshold` the rule signals and closes `areas`, which must be given.
    The fleets take their catch scenario, unless there is a fixed `tac` or `effort`.
    """
    require(areas, "area_closure needs the areas to close, as in procedure.areas=[bay].")
    recent, level = (
        mean_present(latest(seen.index(survey), years)),
        index_level(seen, survey, period),
    )
    statistic, details = recent / level, {"recent_index": recent, "reference_index": level}
    low = np.where(np.isnan(statistic), np.nan, statistic <= threshold)
    return Advice(
        tac, low, statistic, effort=effort, closed=dict.fromkeys(areas, low), details=details
    )
