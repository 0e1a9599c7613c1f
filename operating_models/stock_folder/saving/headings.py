"""What written tables call a fleet, a survey, a group, an area or a season."""

import re
from collections.abc import Sequence

from mse_base.reading.numerals import is_missing
from mse_base.reading.words import age_of, division_of, key_of, loose, year_of
from operating_models.stock_folder.forms import DIVISIONS

# A spreadsheet would make a date or a truth value of these.
_NOT_TEXT = re.compile(r"true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[0-9]+")


def headings(names: Sequence[str], divided: bool, in_cells: bool = False) -> dict[str, str]:
    """For each name, one that is safe in a file name and a spreadsheet, and unlike the others.

    The tables of a `divided` stock reserve more words. A name `in_cells` may be a small number.
    """
    found: dict[str, str] = {}
    for name in names:
        safe = re.sub(r"[^a-z0-9]+", "_", loose(name))[:40].strip("_")
        reserved = safe == "fleet" or key_of(safe) not in (None, "name")
        reserved |= divided and division_of(safe) in (*DIVISIONS, "from", "to")
        if in_cells:
            reserved |= is_missing(safe) or bool(_NOT_TEXT.fullmatch(safe))
            reserved |= not re.fullmatch(r"[a-z].*|[1-9][0-9]?", safe)
        else:
            reserved |= year_of(safe) is not None or age_of(safe) is not None
            reserved |= not safe[:1].isalpha() or safe.split("_")[-1] == "cv"
        if reserved:
            safe = f"column_{len(found) + 1}"
        while safe in found.values():
            safe += f"_{len(found) + 1}"
        found[name] = safe
    return found
