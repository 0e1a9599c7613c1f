"""Controls beyond one TAC, as the columns of a table and as plain values."""

import re
from collections.abc import Sequence
from typing import Any

from mse_base.reading.words import find_name
from procedures.advice import CONTROLS, Decision
from procedures.observations import Source

# A column headed `effort` or `f` would more likely hold what happened than what was advised.
_HEADING = re.compile(r"(?:advised_(effort|f)|(tac|cap|min_length|closed))(?:_(.+))?")


def heading_of(control: Source) -> str:
    kind, name = control
    return "_".join(filter(None, ["advised" * (kind in ("effort", "f")), kind, name]))


def control_of(heading: str, fleets: Sequence[str]) -> Source | None:
    """The control that a column holds, if it is one. A fleet must be among the `fleets`."""
    if not (match := _HEADING.fullmatch(heading)):
        return None
    kind, name = match[1] or match[2], match[3]
    if name is None:
        return (kind, "") if kind in ("effort", "f", "min_length") else None
    found = name if kind == "closed" else find_name(name, fleets)
    return (kind, found) if found and kind != "f" else None


def in_force(decision: Decision) -> dict[Source, float | bool]:
    """The controls of its one replicate, without those that set no limit."""
    keys = sorted(decision.controls, key=lambda key: CONTROLS.index(key[0]))
    values = {key: float(decision.controls[key][0]) for key in keys}
    return {
        key: bool(value) if key[0] == "closed" else value
        for key, value in values.items()
        if value < float("inf")
    }


def as_advised(decision: Decision) -> dict[str, Any]:
    """As the fields of `Advice`: a number for all fleets, or a mapping by fleet or area.

    If there are both, the number is under "".
    """
    found: dict[str, dict[str, Any]] = {}
    for (kind, name), value in in_force(decision).items():
        found.setdefault(kind, {})[name] = value
    return {kind: each[""] if list(each) == [""] else each for kind, each in found.items()}
