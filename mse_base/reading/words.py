"""How people spell names, ages, lengths and years."""

import re
import unicodedata
from collections.abc import Iterable

from mse_base.reading.text import misreadings

FISHING_YEAR = ("fishing_year", "fish_year", "fishingyear", "fyear")
_KEYS = {
    "year": ("year", "years", "yr", "year_age", *FISHING_YEAR),
    "age": ("age", "ages", "age_year", "read_age", "age_read"),
    "member": ("member",),
    "name": ("fleet", "survey", "series", "name", "variable", "gear", "fishery"),
}
_KEY_OF = {spelling: key for key, spellings in _KEYS.items() for spelling in spellings}
_DIVISIONS = {"sex": "group", "groups": "group", "areas": "area", "seasons": "season"}
_AGE = re.compile(r"(?:age|x|a)?[\s._-]*([0-9]{1,3})(?:[.,]0*)?[\s._]*(?:\+|plus|p|gp)?")
_YEAR = re.compile(r"(?:year|x|y)?[\s._-]*([12][0-9]{3})(?:[.,]0*)?")
# R makes X2019.20 of the heading 2019/20. Without the X, that is a number.
_FISHING_YEAR = re.compile(
    r"(?:(x)|fy?|year|y)?[ ._-]*([12][0-9]{3})(?: ?[/_\u2010-\u2014-] ?|(?(1)\.|(?!)))([0-9]{2,4})"
)
# R spells the range 10-14 as X10.14, so after an X there may be only one decimal.
_LENGTH = re.compile(
    r"(?:x([0-9]+(?:\.[0-9])?)|([0-9]+(?:[.,][0-9]+)?(?:e[+-]?0*[0-3])?))[._]*(?:[mc]m)?[._+]*"
)
_SCIENTIFIC = re.compile(r"[0-9](?:\.[0-9]+)?[eE]\+0*[0-2]")
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")


def plain(name: str) -> str:
    """A column's name in lower case, with one underscore for each run of spaces."""
    return "_".join(unicodedata.normalize("NFKC", name).casefold().replace("\u200b", "").split())


def loose(name: str) -> str:
    """A name without the punctuation that R and people swap freely."""
    return re.sub(r"[\W_]+", "_", plain(name)).strip("_") or plain(name)


def key_of(heading: str) -> str | None:
    """Which of year, age, member and name a column holds, if any."""
    return _KEY_OF.get(loose(_UNIT.sub("", heading))) if len(heading) < 40 else None


def division_of(heading: str) -> str:
    """The kind of division that a column would hold, such as an area."""
    word = loose(_UNIT.sub("", heading[:40]))
    return _DIVISIONS.get(word, word)


def age_of(text: str) -> int | None:
    if len(text) < 40 and _SCIENTIFIC.fullmatch(text):
        text = f"{float(text):g}"
    match = len(text) < 40 and _AGE.fullmatch(plain(_UNIT.sub("", text)))
    return int(match[1]) if match else None


def year_of(text: str) -> int | None:
    match = len(text) < 40 and _YEAR.fullmatch(plain(text))
    return int(match[1]) if match else fishing_year(text)


def fishing_year(text: str) -> int | None:
    """The year in which one such as 2019/20 or 2019-2020 starts."""
    match = len(text) < 40 and _FISHING_YEAR.fullmatch(" ".join(text.casefold().split()))
    if not match:
        return None
    after = str(int(match[2]) + 1)
    return int(match[2]) if match[3] in (after, after[2:]) else None


def length_of(text: str) -> float | None:
    match = len(text) < 40 and _LENGTH.fullmatch(plain(_UNIT.sub("", text)))
    return float((match[1] or match[2]).replace(",", ".")) if match else None


def heads_lengths(heading: str) -> bool:
    """Whether a column under this heading holds lengths, as under `Length (cm)` or `len_mm`."""
    return loose(heading[:60]).partition("_")[0] in ("len", "length", "lengths", "lngtclass")


def find_name(wanted: str, names: Iterable[str]) -> str | None:
    """The one of `names` that is `wanted`, but for case, punctuation, a unit or a code page."""
    names = list(names)
    for spell in (plain, loose, lambda name: loose(_UNIT.sub("", name[:200])), _as_in_r):
        found = [name for name in names if spell(name) == spell(wanted)]
        if len(found) == 1:
            return found[0]
    if wanted.isascii():
        return None
    cases = (wanted, wanted.lower(), wanted.upper(), wanted.title())
    garbled = {plain(each) for case in cases for each in misreadings(case)}
    found = [name for name in names if plain(name) in garbled]
    return found[0] if len(found) == 1 else None


def _as_in_r(name: str) -> str:
    """R's read.csv puts an X before a name that does not start with a letter."""
    return loose(name if name[:1].isalpha() else f"x{name}")
