"""The sections of Stock Synthesis's Report.sso, versions 3.24 and 3.30."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mse_base.arrays import Bools, Floats
from mse_base.errors import InputError, require

_SYNONYMS = {"year": "yr", "gender": "sex", "season": "seas", "fleet_name": "name", "yr.s": "time"}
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

    def having(self, heading: str, word: str) -> Self:
        return self.where(self.words(heading) == word)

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
        require(not self._cut_short(), "it ends too soon. It may have been cut short.")

    def _cut_short(self) -> bool:
        """Whether it stops within a row, or before a late section that its contents list."""
        before, last = [line.split() for line in self.text.rsplit("\n", 2)][-2:]
        if 0 < len(last) < len(before) and not last[0].startswith("#"):
            return True
        listed = re.search(r"\n[XY] Dynamic_Bzero", self.text)
        return bool(listed) and not re.search("\n(Dynamic_Bzero|Spawning_Biomass_Rep)", self.text)

    def find(self, title: str, *headings: str) -> Section | None:
        """The table under `title` and its notes, known by the `headings` that it has."""
        pattern = rf"\n{re.escape(title)}(?=[ \t\n])"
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
            raise InputError(
                f"it has no {title} table. It may have been cut short; or else run Stock "
                "Synthesis again with detailed output (1 in starter.ss)."
            )
        return found

    def line(self, start: str) -> list[str]:
        """The words after the pattern `start`, on the first line that begins with it."""
        match = re.search(rf"\n[ \t]*(?:{start})[: \t]([^\n]*)", self.text)
        return match[1].split() if match else []

    def value(self, start: str, default: float = np.nan) -> float:
        words = self.line(start)
        return number(words[0]) if words else default

    def _rows(self, title: str, header: list[str], start: int) -> Section:
        rows: list[list[str]] = []
        width = len(header)
        for line in _LINE.finditer(self.text, start):
            words = line[0].split()
            if words[0].startswith("#") or words[0].lower() == header[0]:
                continue
            if len(words) < width / 2 or not any(word.isdigit() for word in words[:4]):
                return Section(title, header, np.array(rows, dtype=np.object_).reshape(-1, width))
            rows.append(words[:width] + ["_"] * (width - len(words)))
        raise InputError(f"it ends in the middle of {title}. It may have been cut short.")
