"""The reference points of a stock over a period of its history."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.point_names import STATED, is_of_kind, last_factor
from mse_base.settings import NotNegative, Positive
from operating_models.fishery.catch import CatchScenario
from operating_models.fishery.implementation import Implementation
from operating_models.fishery.shares import Shares
from operating_models.future.biology import future_of_fleets
from operating_models.future.curves import Curve, rescaled
from operating_models.future.recruitment import Recruitment
from operating_models.reference_points.fleet_mix import FleetMix
from operating_models.reference_points.known_schedule import KnownScheduleSettings
from operating_models.reference_points.named import AgeReferencePoints, BiomassReferencePoints
from operating_models.reference_points.per_recruit import Schedule
from operating_models.stock import AgeStock, AnyStock, BiomassStock, Period, Structure
from operating_models.stock.past_fishing import typical_efforts

RECENT_YEARS = 3
RECENT = slice(-RECENT_YEARS, None)


@dataclass(frozen=True, kw_only=True)
class ReferenceSettings:
    """SSBx% and SSB0 take their `recruits` from the period's median or mean, or the curve.

    `spawning_output` is SSB per spawning fish at each age, in place of the period's mean. The
    `fleet_mix` is by past `f`, or by the scenario's `landings`, as by default if it fixes them.
    `blim` and `btrigger` are each an SSB, or another point such as `1.4*blim`. A `rescaled` curve
    keeps the mean one's R0 and steepness, but takes them with the biology of the points.
    """

    period: Period | None = None
    recruits: Literal["median", "mean", "curve"] = "median"
    recruitment_period: Period | None = None
    spawning_output: tuple[NotNegative, ...] | None = None
    known: KnownScheduleSettings = field(default_factory=KnownScheduleSettings)
    curve: Literal["mean", "fitted", "rescaled"] = "mean"
    fleet_mix: Literal["f", "landings"] | None = None
    yields: Literal["landed", "dead"] = "landed"
    f_measure: Literal["apical", "fbar"] = "apical"
    blim: Positive | str | None = None
    btrigger: Positive | str | None = None

    def __post_init__(self) -> None:
        rests_on = {key: last_factor(point) for key, point in self.stated.items()}
        for key, point in rests_on.items():
            require(
                is_of_kind(point, "ssb"),
                f'reference_points.{key} must be an SSB or a point of SSB, not "{point}".',
            )
            require(
                rests_on.get(point) != key,
                f"reference_points.{key} is stated in terms of itself. Give an SSB.",
            )

    @property
    def stated(self) -> dict[str, str | float]:
        return {key: point for key in STATED if (point := getattr(self, key)) is not None}

    def unused(self, stock: AnyStock) -> dict[str, str]:
        keys = () if isinstance(stock, AgeStock) else vars(self).keys() - STATED
        idle = dict.fromkeys(keys, f"{stock.name} is a biomass model, whose points are constant")
        if len(stock.fleets) == len(stock.structure.seasons) == 1:
            idle["fleet_mix"] = f"{stock.name} has one fleet"
        return idle


def fixed_shares(
    stock: AnyStock,
    settings: ReferenceSettings,
    implementation: Implementation,
    catch: CatchScenario,
) -> Shares | None:
    """How the fleets share the landings, unless the points are to mix them by F."""
    fixed = implementation.allocation is not None or not implementation.bound.all() or catch.steady
    fixed = fixed or bool(implementation.settings.seasons)
    by_landings = fixed if settings.fleet_mix is None else settings.fleet_mix == "landings"
    several = len(stock.fleets) * len(stock.structure.seasons) > 1
    return implementation.shares(catch.expected[:, None]) if by_landings and several else None


def efforts_by_f(stock: AnyStock, rows: slice, landed: Floats) -> Floats:
    """`(season, fleet, member)`. A fleet that now lands only a share of its kill needs more F."""
    return stock.across(lambda member: typical_efforts(member, rows) / landed)


def mean_fishery(
    stock: AgeStock,
    rows: slice,
    implementation: Implementation,
    structure: Structure,
    recruit_shares: Floats,
    in_fbar: bool,
) -> tuple[Schedule, FleetMix]:
    """Mean biology over `rows`, with the future selectivities mixed by each fleet's typical F."""
    cycle, landed = stock.cycle, implementation.landed

    def mean(table: Callable[[AgeStock], Floats]) -> Floats:
        return stock.across(lambda member: table(member)[rows].mean(axis=0))

    def fleets(member: AgeStock) -> Floats:
        selectivity = future_of_fleets(member, "next_selectivity")
        weight = [cycle.by_stage(fleet.weight[rows]).mean(axis=0) for fleet in member.fleets]
        kept = future_of_fleets(member, "next_retention") * weight
        return np.array([selectivity, selectivity * kept * landed[:, None]])

    require(
        stock.fbar_ages or not in_fbar,
        f"f_measure is fbar, but {stock.name} states no fbar_ages. In its stock.yaml, add a line "
        "such as `fbar_ages: [2, 6]`, and set `format: 2`.",
    )
    efforts = efforts_by_f(stock, rows, landed)
    selectivity, landed_weight = stock.across(fleets)
    m = mean(lambda member: member.seasonal_m)
    biology = Schedule(
        natural_mortality=m,
        selectivity=0.0 * m,
        landed_weight=0.0 * m,
        spawning_output=mean(lambda member: member.spawning_output),
        weight=mean(lambda member: cycle.only_in(0, cycle.by_stage(member.weight))),
        spawning_fraction=stock.spawning[1],
        fished_fraction=stock.spawning[2],
        plus_group=stock.plus_group,
        pope=implementation.equation == "pope",
        structure=structure,
        recruit_shares=recruit_shares,
        bycatch=_of_bycatch(stock, implementation, selectivity) if stock.bycatch.any() else 0.0,
        fbar_rows=stock.fbar_rows if in_fbar else range(0),
    )
    mix = FleetMix(selectivity, landed_weight, efforts)
    return mix.evenly(efforts, biology)[0], mix


def _of_bycatch(stock: AgeStock, implementation: Implementation, per_f: Floats) -> Floats:
    """`(stage, member)`: the sum of `per_f` `(fleet, stage, member)` at the bycatch's own Fs."""
    steady = implementation.usual_f * stock.bycatch[:, None]
    return (steady.swapaxes(0, 1).repeat(stock.cycle.cells, axis=1) * per_f).sum(axis=0)


def age_points(
    stock: AgeStock,
    settings: ReferenceSettings,
    schedule: Schedule,
    recruitment: Recruitment,
    mix: FleetMix | None,
    by_f: FleetMix,
    implementation: Implementation,
) -> AgeReferencePoints:
    curve = recruitment.fitted if settings.curve == "fitted" else recruitment.curve
    period = settings.recruitment_period or settings.period
    rows = stock.rows(period, "reference_points.recruitment_period")
    if (output := settings.spawning_output) is not None:
        require(
            len(output) == len(stock.ages) and any(output),
            f"reference_points.spawning_output needs {len(stock.ages)} values, not all 0.",
        )
        spawning = stock.cycle.only_in(stock.spawning[0], stock.cycle.by_stage([output]))[0]
        # A group that has no output of its own, such as males, is given none.
        own = schedule.spawning_output.reshape(*stock.cycle.shape, -1)
        spawns = np.broadcast_to(own.any(axis=(0, 1, 3), keepdims=True), own.shape)
        by_stage = spawning[:, None] * spawns.reshape(len(spawning), -1)
        schedule = replace(schedule, spawning_output=by_stage)
    if settings.curve == "rescaled":
        curve = rescaled(curve, schedule.unfished.spawners_per_recruit(0.0))
    recruits = stock.across(lambda member: member.recruitment)
    ssb = stock.across(lambda member: member.ssb)
    killing = _landing_all(stock, settings, by_f) if settings.yields == "dead" else None
    bycatch_weight = None
    if killing and stock.bycatch.any():
        bycatch_weight = _of_bycatch(stock, implementation, killing.landed_weight)
    return AgeReferencePoints(
        schedule,
        curve,
        np.median(recruits[rows], axis=0),
        (ssb / np.maximum(_offspring(recruits, ssb, stock.recruitment_lag, curve), 1e-300))[rows],
        settings.recruits == "curve",
        mix,
        mean_recruits=recruits[rows].mean(axis=0) if settings.recruits == "mean" else None,
        killing=killing,
        bycatch_weight=bycatch_weight,
    )


def _landing_all(stock: AgeStock, settings: ReferenceSettings, fleets: FleetMix) -> FleetMix:
    rows, by_stage = stock.rows(settings.period, "reference_points.period"), stock.cycle.by_stage

    def weights(member: AgeStock) -> list[Floats]:
        own = [
            f.weight[rows] if f.dead_weight is None else f.dead_weight[None] for f in member.fleets
        ]
        return [by_stage(table).mean(axis=0) for table in own]

    return replace(fleets, landed_weight=fleets.selectivity * stock.across(weights))


def shares_by_f(stock: AnyStock, rows: slice) -> Shares:
    """Of each member, where all fleets fish the same biomass."""
    efforts = stock.across(lambda member: typical_efforts(member, rows).sum(axis=0))
    return Shares(efforts / efforts.sum(axis=0), np.zeros_like(efforts))


def biomass_points(stock: BiomassStock, shares: Shares, landed: Floats) -> BiomassReferencePoints:
    """`landed` `(fleet,)` is the share of each fleet's kill that is not discarded."""
    msy, k, shape = stock.across(lambda member: [member.msy, member.k, member.shape])
    return BiomassReferencePoints(msy, k, shape, functools.partial(shares.landings, landed=landed))


def _offspring(recruits: Floats, ssb: Floats, lag: int, curve: Curve) -> Floats:
    """The recruits from each year's SSB. For those that are yet to come, the curve stands in."""
    return np.vstack([recruits[lag:], curve.expected(ssb[len(ssb) - lag :])])
