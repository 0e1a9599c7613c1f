"""Results as the values that JSON has."""

import math
from typing import Any


def for_json(value: Any) -> Any:
    """A table becomes a list of its rows. NaN and infinity, which JSON lacks, become None."""
    if hasattr(value, "to_dict"):
        value = value.to_dict("records")
    if isinstance(value, dict):
        return {name: for_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    if hasattr(value, "item"):  # One of NumPy's numbers.
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
