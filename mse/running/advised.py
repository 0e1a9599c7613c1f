"""Which controls a study's procedures advise. It must be known before any part is stored."""

import contextlib
import dataclasses
import re
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from mse.simulation.loop import simulate_stocks
from mse.study.columns import stored_columns
from mse.study.design import Study
from mse_base.errors import InputWarning
from mse_base.kernels.draws import Draws
from operating_models.fishery.controls import LIMITED, kinds_among
from operating_models.mixture import Mixture
from operating_models.scenario import Scenario
from procedures.plugins.fingerprints import spelt_out
from procedures.running.configured import ByStock, Procedure, configure

_TRIED = 32
_CONTROL_WORDS = "effort|min_length|size_limit|closed|closure|fleets|allocation|'cap'|'f'"
_CATCH_LIMITS = {"tac", "tac_by_fleet", "cap"}, "a TAC or a cap"
_QUOTAS = {"tac", "tac_by_fleet"}, "a TAC"
_EFFORTS = {"effort", "f"}, "an effort or an F"
# The keys of `implementation` that act only on some controls.
_ACTS_ON = {
    "bias": _CATCH_LIMITS,
    "cv": _CATCH_LIMITS,
    "banking": _QUOTAS,
    "borrowing": _QUOTAS,
    "carry_over": _QUOTAS,
    "suspend_on_signal": _QUOTAS,
    "effort_bias": _EFFORTS,
    "effort_cv": _EFFORTS,
    "creep": ({"effort"}, "an effort"),
    "release_mortality": ({"min_length"}, "a size limit"),
    "closures": ({"closed"}, "a closure"),
}


def with_controls(study: Study) -> Study:
    """With the controls that its procedures declare or are seen to give, and their columns."""
    settings = study.settings
    one_of_each_stock = list({case.source: case.mixture for case in study.cases[::-1]}.values())
    advised = frozenset(
        kind
        for procedure in study.procedures.values()
        for mixture in one_of_each_stock
        for kind in _controls_of(procedure, mixture, settings.seed)
    )
    columns = study.columns
    if advised - {"tac"}:
        columns = stored_columns(
            study.cases, study.procedures, settings.unfished, settings.columns, advised
        )
    return dataclasses.replace(study, columns=columns, advised=advised)


def warn_of_unused_keys(study: Study) -> None:
    own_intervals = all(each.constraints.interval for each in study.procedures.values())
    for case in study.cases:
        for key, value in case.chosen.get("implementation", {}).items():
            why = "every procedure here has its own" if key == "interval" and own_intervals else ""
            if key in _ACTS_ON and study.advised.isdisjoint(_ACTS_ON[key][0]):
                why = f"no procedure here advises {_ACTS_ON[key][1]}"
            if (
                why
                and value is not None
                and not (key == "creep" and case.scenario.stock.bycatch.any())
            ):
                message = f"implementation.{key} has no effect, as {why}."
                warnings.warn(message, InputWarning, stacklevel=1)


def warn_of_unstored(
    label: str, columns: Mapping[str, Any], scenario: Scenario, known: Collection[str]
) -> None:
    if LIMITED in columns and (late := kinds_among(columns, scenario.stock) - set(known)):
        warnings.warn(
            f"{label} advised {' and '.join(sorted(late))}, which took effect but is not stored, "
            "so share_limited and share_closed may miss it. Name every control that it gives, as "
            f'in @procedure(advises=["tac", "{min(late)}"]), and run it again.',
            InputWarning,
            stacklevel=1,
        )


def _controls_of(procedure: Procedure, mixture: Mixture, seed: int) -> Collection[str]:
    """A plugin that does not declare them is tried on a few replicates; a costly one, just once."""
    if isinstance(procedure, ByStock):
        alone = ((own, Mixture.of_one(mixture.stocks[k])) for k, own in procedure.each.items())
        return {kind for pair in alone for kind in _controls_of(*pair, seed)}
    rule, years, stocks = procedure.decide.rule, mixture.years, mixture.stocks.values()
    if rule.built_in or rule.advises is not None or not _names_a_control(procedure, mixture):
        return procedure.advises
    if procedure.estimator and procedure.estimator.rule.name != "perfect":
        procedure = dataclasses.replace(procedure, estimator=configure("constant_f").estimator)
    if rule.costly:
        years = range(years.start, min(next(iter(stocks)).advice_years.start + 1, years.stop))
    draws = Draws(seed, 0, min(rule.block, _TRIED))
    # The run itself reports whatever goes wrong.
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
        records = simulate_stocks(mixture, {rule.name: procedure}, draws, years).values()
        runs = [(record.of(0), each.stock) for record, each in zip(records, stocks, strict=True)]
        found = {kind for run in runs for kind in kinds_among(*run)}
        without_tac = found - procedure.advises and np.isinf([own["tac"] for own, _ in runs]).all()
        return found if without_tac else found | procedure.advises
    return procedure.advises


def _names_a_control(procedure: Procedure, mixture: Mixture) -> bool:
    """A plugin that names neither a control nor a fleet is spared, as it may count its calls."""
    fleets = (re.escape(repr(k)) for s in mixture.stocks.values() for k in s.stock.fleet_names)
    text = spelt_out(procedure.decide.rule.function) + repr(procedure.decide.settings)
    return bool(re.search("|".join([_CONTROL_WORDS, *fleets]), text))
