"""Reference points whose biology or selectivity is given, and not the mean of past years."""

from dataclasses import dataclass, field, replace

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.future.biology import future_of_fleets
from operating_models.future.known_biology import (
    CATCH_WEIGHTS,
    KnownBiology,
    KnownSettings,
    by_age_in,
    by_fleet,
)
from operating_models.future.tables import Yearly
from operating_models.reference_points.fleet_mix import FleetMix
from operating_models.reference_points.per_recruit import Schedule
from operating_models.stock import AgeStock

_KEY = "reference_points.known"


@dataclass(frozen=True, kw_only=True)
class KnownScheduleSettings(KnownSettings):
    """Tables by age alone. A fleet's `selectivity` multiplies its typical F in the period."""

    selectivity: dict[str, str | None] = field(default_factory=dict)


def with_known(
    stock: AgeStock,
    settings: KnownScheduleSettings,
    rows: slice,
    landed: Floats,
    schedule: Schedule,
    mix: FleetMix,
) -> tuple[Schedule, FleetMix]:
    """`landed` `(fleet,)` is the share of each fleet's kill that the scenario lets it land."""
    if settings == KnownScheduleSettings():
        return schedule, mix
    cycle, selectivity = stock.cycle, mix.selectivity.copy()
    for place, key, given in by_fleet(stock, settings.selectivity, f"{_KEY}.selectivity"):
        fleet = stock.fleets[place]
        table = by_age_in(Yearly.read(given, key, stock, fleet=fleet.name), None, key)
        selectivity[place] = cycle.by_stage(table.values.reshape(1, *cycle.shape), fleet.areas).T
        require(selectivity[place].any(), f"{key} leaves no age selected.")
        require(not stock.bycatch[place], f"{key} does not apply, as {fleet.name} lands no fish.")

    def weights(member: AgeStock) -> list[Floats]:
        tables = [member.weight, *(fleet.weight for fleet in member.fleets)]
        return [cycle.by_stage(table[rows]).mean(axis=0) for table in tables]

    weight, *in_catch = stock.across(weights)
    usual = np.array([schedule.natural_mortality, weight, schedule.spawning_output, *in_catch])
    pool = KnownBiology.of(stock, settings, _KEY, rows, None).applied_to(usual[:, :, None])[:, :, 0]
    m, weight, output = pool[:CATCH_WEIGHTS]
    schedule = replace(
        schedule, natural_mortality=m, weight=cycle.only_in(0, weight.T).T, spawning_output=output
    )
    retention = stock.across(lambda member: future_of_fleets(member, "next_retention"))
    per_f = selectivity * retention * landed[:, None, None] * pool[CATCH_WEIGHTS:]
    mix = replace(mix, selectivity=selectivity, landed_weight=per_f)
    return mix.evenly(mix.seasons, schedule)[0], mix
