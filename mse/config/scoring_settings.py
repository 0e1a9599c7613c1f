"""The keys that say how a study is scored. None of them changes the simulation."""

from dataclasses import dataclass, fields

Reference = float | str
Years = int | str | tuple[int | None, int | None]


@dataclass(frozen=True)
class Scoring:
    """`limits` are levels of SSB, and `f_limit` and `f_target` levels of F, by name or number.

    A period is all, short, long, each, a year, 2015-2020, 2015-, first5 or last10, and may be
    named: `rebuilding:first5` or `{rebuilding: [2012, 2016]}`. With no `metrics`, every statistic
    whose columns were stored is scored. An objective reads `risk3[ssb15, long] <= 0.05`. Left out,
    its limit is the first, and its period is the only one or else the whole projection.
    """

    limits: tuple[Reference, ...] = ("ssb20",)
    f_limit: Reference = "f30"
    f_target: Reference = "f40"
    periods: tuple[Years | dict[str, Years], ...] = ("all", "short", "long")
    metrics: tuple[str, ...] | None = None
    objectives: tuple[str, ...] = ()


SCORING = tuple(field.name for field in fields(Scoring))
