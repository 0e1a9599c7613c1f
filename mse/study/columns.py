"""Which columns a run stores."""

from collections.abc import Collection, Mapping, Sequence

from mse.study.design import Case
from mse.study.populations import POPULATION
from mse_base.errors import require, unknown
from operating_models.fishery.controls import KINDS, RESTRAINT, column_names, kinds_among
from procedures.running.configured import Procedure

NAMES = ("scenario", "procedure")
KEYS = (*NAMES, "replicate", "year")
NEVER_MISSING = (
    "ssb",
    "biomass",
    "f",
    "catch",
    "tac",
    "shortfall",
    "advice_failed",
    "ssb_unfished",
)
_ALWAYS = ("ssb", "biomass", "recruitment", "f", "catch", "tac", "signal", "shortfall")


def stored_columns(
    cases: Sequence[Case],
    procedures: Mapping[str, Procedure],
    unfished: bool,
    chosen: Sequence[str] | None,
    advised: Collection[str] = (),
) -> tuple[str, ...]:
    """The same for every part of a run, whatever its scenario's fleets and surveys.

    `advised` are the controls that were found besides those that the procedures declare.
    """
    scenarios = [case.scenario for case in cases]
    shared = [name for case in cases for name in case.mixture.columns_of(case.population)]
    kinds = {*advised, *(kind for each in procedures.values() for kind in each.advises)}
    kinds.update(*(kinds_among(chosen or (), each.stock) for each in scenarios))
    controls = [
        name
        for kind in KINDS
        for each in (scenarios if kind in kinds else ())
        for name in column_names(kind, each.stock)
    ]
    fleets = [f"catch_{name}" for each in scenarios for name in each.stock.fleet_names]
    surveys = [f"index_{index.name}" for each in scenarios for index in each.indices]
    areas = [name for each in scenarios for own in each.area_columns.values() for name in own]
    predators = [name for each in scenarios for name in each.predator_columns]
    names = [
        *KEYS,
        *_ALWAYS,
        *["fbar"] * any(getattr(each.stock, "fbar_ages", None) for each in scenarios),
        "advice_failed",
        *dict.fromkeys(fleets + surveys + areas + predators),
        *dict.fromkeys(controls),
        *RESTRAINT * bool(controls),
        *dict.fromkeys(shared),
        "statistic",
    ]
    if any(procedure.model_based for procedure in procedures.values()):
        names += ["estimated_ssb", "estimated_f", "estimated_f_year", "lagged_f"]
    several = [POPULATION] * bool(cases[0].population)
    for name in set(chosen or ()) - {*names, *several, *RESTRAINT, "ssb_unfished"}:
        raise unknown("column", name, [*names[len(KEYS) :], "ssb_unfished"])
    _refuse_alike(names, areas)
    simple = not shared and all(each.stock.structure.simple for each in scenarios)
    if chosen and "f" in chosen and not simple:
        # There F alone cannot show that a fleet was at its bound.
        chosen = [*chosen, "catch", "shortfall"]
    if chosen and "f" in chosen:
        chosen = [*chosen, *(each.f_column for each in scenarios)]
    if chosen and "tac" in chosen:
        chosen = [*chosen, *RESTRAINT]
    kept = [name for name in names if chosen is None or name in (*KEYS, *chosen)]
    kept[1:1] = several
    return (*kept, *["ssb_unfished"] * (unfished or "ssb_unfished" in (chosen or ())))


def _refuse_alike(names: Sequence[str], areas: Sequence[str]) -> None:
    """SQL and spreadsheets ignore the case of a column's name, and would read the wrong one.

    Fleets and surveys that differ only so are let through, as release 1.0.0 ran them.
    """
    spellings: dict[str, str] = {}
    for name in names:
        first = spellings.setdefault(name.casefold(), name)
        require(
            first == name or not {first, name} & set(areas),
            f'The results would have columns "{first}" and "{name}", which differ only in case. '
            "Spell an area the same way in every stock, or give it another name.",
        )


def bytes_per_row(columns: Sequence[str]) -> int:
    """At most. A column that a procedure leaves empty takes no room."""
    return 9 + 8 * len(set(columns) - {*KEYS, "signal", "advice_failed"})
