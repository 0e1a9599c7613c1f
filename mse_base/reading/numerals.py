"""Numbers as people write them. A table has one decimal mark, which its own cells must prove."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

MISSING = frozenset(
    ["", "na", "n/a", "#n/a", "<na>", "nan", "null", ".", "-", "--", "\u2013", "\u2014"]
)
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_GROUPED = r"[+-]?[1-9][0-9]{0,2}(?:%s[0-9]{3})+"
_PLAIN = {
    mark: re.compile(rf"[+-]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}")
    for mark in ".,"
}
_THOUSANDS = {
    ".": re.compile(_GROUPED % "," + r"(?:\.[0-9]*)?"),
    ",": re.compile(_GROUPED % r"\." + r"(?:,[0-9]*)?"),
}
_SPACED = re.compile(_GROUPED % "[ '\u2019\u00a0\u202f\u2009]" + r"(?:[.,][0-9]*)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NAMES = {".": "point", ",": "comma"}


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def is_number(text: str) -> bool:
    text = _tidy(text)
    return any(form.fullmatch(text) for form in (*_PLAIN.values(), *_THOUSANDS.values()))


@dataclass(frozen=True)
class Notation:
    """`mark` is None where no cell proves it; `grouped` if one proves a thousands separator."""

    mark: str | None
    grouped: bool = False

    @classmethod
    def of(cls, cells: Iterable[str], usual: str | None) -> Self:
        proofs: Counter[str] = Counter()
        grouped = set()
        for text in cells:
            if ("." not in text and "," not in text) or _EITHER.fullmatch(text):
                continue
            for mark in ".,":
                if _PLAIN[mark].fullmatch(_tidy(text)):
                    proofs[mark] += 1
                elif _THOUSANDS[mark].fullmatch(text):
                    proofs[mark] += 1
                    grouped.add(mark)
        commonest = proofs.most_common(1)[0][0] if proofs else usual
        return cls(commonest, commonest in grouped)

    def read(self, text: str) -> float:
        """The number, NaN if it is missing, or a ValueError that gives the cause."""
        if is_missing(text):
            return math.nan
        mark, tidy = self.mark or ".", _tidy(text)
        doubtful = _EITHER.fullmatch(text) and not self.grouped
        if doubtful and (self.mark is None or mark not in text):
            raise ValueError(
                f"is ambiguous: {text.replace(',', '.')} or {re.sub('[.,]', '', text)}? "
                "Save the table with decimal points, commas between columns and no thousands marks"
            )
        if _THOUSANDS[mark].fullmatch(tidy):
            tidy = tidy.replace("," if mark == "." else ".", "")
        if not _PLAIN[mark].fullmatch(tidy):
            mixed = f"does not have the decimal {_NAMES[mark]} of the rest of the table"
            raise ValueError(mixed if is_number(text) else "is not a number")
        value = float(tidy.replace(",", "."))
        if math.isinf(value):
            raise ValueError("is too large a number")
        return value


def _tidy(text: str) -> str:
    text = text.replace("\u2212", "-")
    return re.sub(r"[^0-9.,+-]", "", text) if _SPACED.fullmatch(text) else text
