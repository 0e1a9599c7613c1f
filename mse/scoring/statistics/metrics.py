"""The performance statistics. Each is a ratio of two sums over replicates, or is built of such."""

import functools
from dataclasses import dataclass
from typing import Literal

from mse.scoring.statistics.quantities import CONTEXT, QUANTITIES, Quantity

Better = Literal["higher", "lower"] | None
# Times its sign, a score is better when higher.
SIGNS = {"higher": 1.0, "lower": -1.0}
# The quantities that are added up above the line, and those below it.
Ratio = tuple[tuple[Quantity, ...], tuple[Quantity, ...]]


@dataclass(frozen=True)
class Metric:
    """The sum of `ratios`; with a numerator that is by year, the greatest of the yearly ratios.

    `unit` is "share" for a probability, "catch" or "ssb" for the stock's own units, or any text.
    """

    name: str
    description: str
    better: Better
    unit: str
    ratios: tuple[Ratio, ...]

    @functools.cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        return tuple(each for ratio in self.ratios for side in ratio for each in side)

    @functools.cached_property
    def columns(self) -> frozenset[str]:
        return frozenset().union(*(each.needs for each in self.quantities)) - CONTEXT

    @functools.cached_property
    def by_limit(self) -> bool:
        return any(each.family.by_limit for each in self.quantities)

    @property
    def worst_year(self) -> bool:
        return self.quantities[0].family.by_year


def _metric(name: str, better: Better, unit: str, description: str, *ratios: str) -> Metric:
    def side(text: str) -> tuple[Quantity, ...]:
        return tuple(QUANTITIES[each.strip(" ()")] for each in text.split("+"))

    parts = (each.partition("/") for each in ratios)
    return Metric(name, description, better, unit, tuple((side(a), side(b)) for a, _, b in parts))


def _share(name: str, better: Better, description: str, ratio: str) -> Metric:
    return _metric(name, better, "share", description, ratio)


_P1, _P2 = "hit / (hit + miss)", "all_clear / (all_clear + false_signal)"
_JUDGED, _KOBE = "(low + safe)", "(green + yellow + orange + red)"

# fmt: off
_LISTED = [
    _share("p1", "higher", "Chance of a signal when SSB is below the limit", _P1),
    _share("p2", "higher", "Chance of no signal when SSB is at or above the limit", _P2),
    _share("p3", "lower", "Chance of a missed signal, 1 - P1", "miss / (hit + miss)"),
    _share("p4", "lower", "Chance of a false signal, 1 - P2",
           "false_signal / (all_clear + false_signal)"),
    _metric("p1_plus_p2", "higher", "", "P1 + P2: 2 is always right, 1 is guessing", _P1, _P2),
    _share("share_signal", None, "Years with a signal", "signalled / (signalled + quiet)"),

    _share("share_above", "higher", "Years with SSB at or above the limit", f"safe / {_JUDGED}"),
    _share("risk1", "lower", "Chance that SSB is below the limit, in the average year",
           f"low / {_JUDGED}"),
    _share("risk2", "lower", "Chance that SSB is ever below the limit", "ever_low / with_limit"),
    _share("risk3", "lower", "Chance that SSB is below the limit, in the worst year",
           "low_by_year / with_limit"),
    _metric("years_to_recover", "lower", "years",
            "Years from the period's start until SSB reaches the limit", "waited / with_limit"),

    _share("share_f_below_limit", "higher", "Years with F at most f_limit",
           "within_limit / (within_limit + over_limit)"),
    _share("share_f_below_target", "higher", "Years with F at most f_target",
           "within_target / (within_target + over_target)"),
    _share("kobe_green", "higher", "Years with SSB and F both safe", f"green / {_KOBE}"),
    _share("kobe_yellow", None, "Years with SSB low but F safe", f"yellow / {_KOBE}"),
    _share("kobe_orange", None, "Years with SSB safe but F high", f"orange / {_KOBE}"),
    _share("kobe_red", "lower", "Years with SSB low and F high", f"red / {_KOBE}"),
    _metric("mean_f", None, "", "Mean F", "sum_f / years"),
    _share("share_f_at_max", "lower", "Years with F held at its maximum", "capped / years"),

    _metric("mean_catch", "higher", "catch", "Mean yearly catch", "sum_catch / years"),
    _metric("lowest_catch", "higher", "catch", "A replicate's lowest catch",
            "lowest_catch / replicates"),
    _metric("aav", "lower", "", "Average annual variation in catch", "aav / with_aav"),
    _share("share_closed", "lower", "Years with the fishery closed", "closed / years"),
    _share("share_limited", "lower", "Years under a TAC or other control", "limited / years"),
    _share("share_limited_needlessly", "lower",
           "Years under a TAC or other control with SSB not below the limit",
           f"limited_needlessly / {_JUDGED}"),
    _metric("mean_shortfall", "lower", "catch", "Mean catch not taken", "sum_shortfall / years"),
    _share("share_choking", "lower", "Years when this stock's quota is the first to stop a fleet",
           "sum_choking / years"),
    _metric("mean_over_quota", "lower", "catch", "Mean catch above the quota, discarded dead",
            "sum_over_quota / years"),

    *(
        _metric(f"{kind}_{ssb}", "higher", unit, f"A replicate's {kind} SSB{words}",
                f"sum_{ssb} / {years}" if kind == "mean" else f"{kind}_{ssb} / {replicates}")
        for ssb, unit, words, years, replicates in [
            ("ssb", "ssb", "", "years", "replicates"),
            ("ssb_over_limit", "", ", over the limit", _JUDGED, "with_limit"),
            ("ssb_over_unfished", "", ", over its SSB unfished", "years", "replicates"),
        ]
        for kind in ("final", "mean", "lowest")
    ),

    _share("share_failed", "lower", "Years of failed advice", "failed / years"),
    _metric("ssb_bias", None, "", "Mean relative error of estimated SSB",
            "ssb_bias / ssb_estimates"),
    _metric("ssb_error", "lower", "", "Mean absolute relative error of estimated SSB",
            "ssb_error / ssb_estimates"),
    _metric("f_bias", None, "", "Mean relative error of estimated F", "f_bias / f_estimates"),
    _metric("f_error", "lower", "", "Mean absolute relative error of estimated F",
            "f_error / f_estimates"),
]
# fmt: on
BUILT_IN = {each.name: each for each in _LISTED}
