"""A rule's intermediate quantities, as plain values for an advice sheet."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mse_base.errors import require
from procedures.advice import Decision


def workings_of(decision: Decision, rule: str) -> dict[str, Any]:
    """In the rule's own order. Each is a number, true or false, or text; NaN if it has no value."""
    require(
        isinstance(decision.details, Mapping),
        f'{rule} must give its details by name, as in details={{"ratio": ratio}}.',
    )
    found = {}
    for name, value in decision.details.items():
        values = np.array(math.nan if value is None else value, dtype=object).ravel().tolist()
        values = [each.item() if isinstance(each, np.generic) else each for each in values]
        require(
            len(values) == 1 and isinstance(values[0], int | float | str),
            f"The detail {name} of {rule} must be one number or word for each replicate.",
        )
        found[str(name)] = values[0]
    return found
