"""The one use of what joblib keeps private. tests/mse_base/test_workers.py fails if it changes."""

from typing import Any


def process_ids(pool: Any) -> list[int]:
    """Of the workers of a loky pool."""
    return [process.pid for process in list((pool._processes or {}).values())]
