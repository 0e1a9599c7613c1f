"""The sections of Stock Synthesis's Report.sso, versions 3.24 and 3.30."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mse_base.arrays import Bools, Floats
from mse_base.errors import InputError, require

_SYNONYMS = {
    "year": "yr",
    "gender": "sex",
    "season": "seas",
    "fleet_name": "name",
    "yr.s": "time",
    "yr.frac": "time",
    "gpattern": "gp",
    "g_pattern": "gp",
    "bio_pattern": "gp",
    "submorph": "platoon",
    "recr_dist_f": "frac/sex",
    "with_env": "with_regime",
    "age": "int_age",
}
_MOST_NOTES = 15
_LINE = re.compile(r"\S[^\n]*")


@dataclass(frozen=True, eq=False)
class Section:
    """A table's cells as text, under headings in lower case. Its ages come after those."""

    title: str
    header: list[str]
    cells: NDArray[np.object_]

    def __contains__(self, heading: str) -> bool:
        return heading in self.header

    def __len__(self) -> int:
        return len(self.cells)

    def words(self, heading: str) -> NDArray[np.object_]:
        require(heading in self, f"its {self.title} has no column {heading}.")
        return self.cells[:, self.header.index(heading)]

    def __getitem__(self, heading: str) -> Floats:
        return np.array([number(cell) for cell in self.words(heading)], dtype=float)

    def where(self, chosen: Bools) -> Self:
        return type(self)(self.title, self.header, self.cells[chosen])

    def having(self, heading: str, *words: str) -> Self:
        column = self.words(heading)
        return self.where(np.any([column == word for word in words], axis=0))

    @cached_property
    def by_age(self) -> Floats:
        require("0" in self, f"its {self.title} has no ages.")
        cells = self.cells[:, self.header.index("0") :]
        try:
            return cells.astype(float)
        except ValueError:
            return np.vectorize(number, otypes=[float])(cells)


def number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


class Report:
    def __init__(self, text: str) -> None:
        self.text = text
        self.version = match[1] if (match := re.search(r"V(3\.[0-9]+)", text[:2000])) else ""
        require(
            self.version in ("3.24", "3.30"),
            f"it is from Stock Synthesis {self.version or 'of an unknown version'}, and only 3.24 "
            "and 3.30 are read.",
        )

    def find(self, title: str, *headings: str) -> Section | None:
        """The table under `title` and its notes, known by the `headings` that it has."""
        pattern = rf"\n ?{re.escape(title)}(?=[ \t\n]|_with)"
        for match in re.finditer(pattern, self.text, re.IGNORECASE):
            start = match.end()
            for _ in range(_MOST_NOTES):
                start = self.text.find("\n", start) + 1
                line = self.text[start : self.text.find("\n", start)]
                header = [_SYNONYMS.get(word, word) for word in line.lower().split()]
                if start and set(headings) <= set(header):
                    return self._rows(title, header, start + len(line))
                if not start:
                    break
        return None

    def section(self, title: str, *headings: str) -> Section:
        found = self.find(title, *headings)
        if found is None or not len(found):
            advice = "Stock Synthesis again with detailed output (1 in starter.ss)."
            raise InputError(
                f"it has no {title} table. It may have been cut short; or else run {advice}"
                if found is None
                else f"it is a brief report, whose {title} has no rows. Run {advice}"
            )
        return found

    def line(self, start: str) -> list[str]:
        """The words after the pattern `start`, on the first line that begins with it."""
        match = re.search(rf"\n[ \t]*(?:{start})[: \t]([^\n]*)", self.text)
        return match[1].split() if match else []

    def value(self, start: str, default: float = np.nan) -> float:
        words = self.line(start)
        return number(words[0]) if words else default

    def emphasis(self, component: str, fleet: int) -> float:
        """The lambda that multiplies a fleet's likelihood of `Surv`, `Length` or `Age`."""
        words = self.line(f"{component}_lambda")
        stated = number(words[fleet]) if 0 < fleet < len(words) else 1.0
        return stated if 0 <= stated < np.inf else 1.0

    def _rows(self, title: str, header: list[str], start: int) -> Section:
        rows: list[list[str]] = []
        width, ended = len(header), self.text.endswith(("\n\n", "\n#\n"))
        for line in _LINE.finditer(self.text, start):
            words = line[0].split()
            if words[0].startswith("#") or words[0].lower() == header[0]:
                continue
            if len(words) < width / 2 or not any(word.isdigit() for word in words[:4]):
                ended = line.end() < len(self.text) or words[0][0].isalpha()
                break
            rows.append(words[:width] + ["_"] * (width - len(words)))
        require(ended, f"it ends in the middle of {title}. It may have been cut short.")
        return Section(title, header, np.array(rows, dtype=np.object_).reshape(-1, width))
