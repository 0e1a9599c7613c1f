"""The controls in advice beyond one TAC, checked and given one value for each replicate."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse_base.arrays import Bools, Floats
from mse_base.errors import InputError, require, unknown
from procedures.advice import CONTROLS, Advice, ControlValues, each_replicate
from procedures.observations import Observations

_EXAMPLES = {"cap": '{"FLEET": 50.0}', "closed": '{"AREA": True}'}
_PLAIN = (np.ndarray, float, type(None))


def has_controls(advice: Advice) -> bool:
    alone = advice.cap is advice.effort is advice.f is advice.min_length is advice.closed is None
    return not alone or is_by_name(advice.tac)


def is_by_name(given: Any) -> bool:
    # It is asked every year, and the test for a Mapping is slow.
    return not isinstance(given, _PLAIN) and isinstance(given, Mapping)


def controls_in(advice: Advice, seen: Observations, owner: str) -> tuple[ControlValues, Bools]:
    """The controls, and where any of them has failed by being NaN or negative."""
    found: ControlValues = {}
    for kind in CONTROLS:
        given = getattr(advice, kind)
        if isinstance(given, Mapping):
            require(
                kind != "f", f"{owner} gave an f by name. It is one F, for all fleets together."
            )
            for name, value in given.items():
                check_name(kind, name, seen, owner)
                found[kind, name] = _values(value, kind, seen.replicates, owner)
        elif given is not None and kind != "tac":
            if kind in _EXAMPLES:
                raise InputError(f"{owner} must give {kind} by name, as {kind}={_EXAMPLES[kind]}.")
            found[kind, ""] = _values(given, kind, seen.replicates, owner)
    if any(kind == "min_length" for kind, _ in found) and seen.assumed.areas is not None:
        require(
            seen.assumed.biology and seen.assumed.biology.growth,
            f"{owner} advised a min_length, but the stock has no lengths. Give it `length` at age.",
        )
    failed = np.zeros(seen.replicates, bool)
    for values in found.values():
        failed |= ~(values >= 0)
    return found, failed


def total_tac(controls: ControlValues, bare: Floats) -> Floats:
    """The sum of the TACs by fleet, where there are any, and otherwise the `bare` one."""
    if not controls:
        return bare
    by_fleet = [values for (kind, _), values in sorted(controls.items()) if kind == "tac"]
    if not by_fleet:
        return bare
    limited = np.array(by_fleet) < np.inf
    return np.where(limited.any(axis=0), sum(np.where(limited, by_fleet, 0.0)), bare)


def in_force(seen: Observations) -> ControlValues:
    """Last year's controls."""
    return dict(seen._advised[-1]) if seen._advised else {}


def standing(now: ControlValues, last: ControlValues, failed: Bools) -> ControlValues:
    """Where the advice `failed`, the `last` controls, and none but those."""
    return {
        key: np.where(failed, last.get(key, np.nan), now.get(key, np.nan)) for key in last | now
    }


def _values(value: Any, kind: str, replicates: int, owner: str) -> Floats:
    values = each_replicate(np.inf if value is None else value, replicates, owner, kind)
    if kind == "closed" and value is None:
        return np.zeros(replicates)
    if kind == "closed" and (wrong := ~np.isin(values, (0, 1)) & ~np.isnan(values)).any():
        raise InputError(f"{owner} gave {values[wrong][0]:g} as closed, which is true or false.")
    return np.where(values == np.inf, 0.0, values) if kind == "min_length" else values


def check_name(kind: str, name: Any, seen: Observations, owner: str) -> None:
    """Made-up observations know of no fleets or areas, and then any name will do."""
    what, known = (
        ("area", seen.assumed.areas) if kind == "closed" else ("fleet", seen.fleets or None)
    )
    require(
        isinstance(name, str) and name, f"{owner} gave {kind} for {name!r}, which is no {what}."
    )
    if known is not None and name not in known:
        require(known, f'{owner} closed "{name}", but the stock has no areas.')
        raise InputError(f"{owner}, in its {kind}: {unknown(what, name, known)}")
