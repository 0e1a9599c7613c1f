"""The years that a model averages over, as Forecast-report.sso states them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from mse_base.errors import InputError
from mse_base.reading.text import MEGABYTE
from operating_models.importers.packed import read_packed, unpacked_name
from operating_models.importers.synthesis.grid import Grid

_FILE = "Forecast-report.sso"
_MAX_BYTES = 50 * MEGABYTE


@dataclass(frozen=True)
class StatedYears:
    """Rows of the history: the benchmark's for biology, and the forecast's for recruits."""

    benchmark: slice | None = None
    recruits: slice | None = None

    @classmethod
    def within(cls, folder: Path, grid: Grid, notes: list[str]) -> Self:
        files = sorted(folder.iterdir())
        found = next((f for f in files if unpacked_name(f).lower() == _FILE.lower()), None)
        try:
            text = read_packed(found, _MAX_BYTES) if found and found.stat().st_size else ""
        except InputError as error:
            notes.append(f"{_FILE} is left out: {error}")
            return cls()

        def rows(pattern: str) -> slice | None:
            match = re.search(pattern.replace("YEAR", "([0-9]{1,4})"), text)
            first, last = (
                (int(n) - int(grid.years[0]) for n in match.groups()) if match else (-1, 0)
            )
            return slice(first, last + 1) if 0 <= first <= last < grid.past else None

        return cls(
            rows(r"#_Bmark_years[^\n]*\n *YEAR +YEAR"),
            rows(r"(?i)recr\w{0,60}?_(?:yrs|years):?[_ ]*YEAR[_ ]+to[_ ]+YEAR"),
        )
