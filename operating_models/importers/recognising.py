"""Which program wrote a file or a folder, and so which reader it goes to."""

import re
from pathlib import Path

from mse_base.errors import InputError, require
from mse_base.reading.text import MEGABYTE
from operating_models.importers.asap import read_asap
from operating_models.importers.assembly import Reading
from operating_models.importers.bam import read_bam
from operating_models.importers.ices import assessment_folder, read_lowestoft
from operating_models.importers.packed import read_packed, unpacked_name
from operating_models.importers.r_data import parse_r
from operating_models.importers.synthesis import read_synthesis

MAX_BYTES = 300 * MEGABYTE
MAX_R_BYTES = 50 * MEGABYTE
_KNOWN = (
    "a .rdat of BAM or ASAP, a Report.sso of Stock Synthesis, or a folder of Lowestoft files or "
    "ICES TAF tables"
)
_R_START = re.compile(r"(?:\s|#[^\n]*+)*+(?:\S+?\s*<-\s*)?(?:structure|list)\s*\(")


def locate(path: Path) -> Path:
    """The file to read, or the folder of Lowestoft files."""
    try:
        require(path.exists(), f"There is no file or folder {path}.")
        if not path.is_dir():
            return assessment_folder(path) or path
        names = {unpacked_name(file).lower(): file for file in sorted(path.iterdir())[::-1]}
        found = [file for name, file in names.items() if name.endswith(".rdat")]
        if "report.sso" in names:
            return names["report.sso"]
        if ("natage.csv" in names or not found) and (folder := assessment_folder(path)):
            return folder
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    require(len(found) < 2, f"{path} has {len(found)} .rdat files. Name the one to import.")
    require(found, f"{path} has no assessment. Give {_KNOWN}.")
    return found[0]


def name_of(path: Path) -> str:
    whole = path.resolve()
    if unpacked_name(whole).lower() == "report.sso":
        return whole.parent.name
    return whole.name if whole.is_dir() else Path(unpacked_name(whole)).stem


def read_source(path: Path, given: Path, name: str | None) -> tuple[str, Reading]:
    if path.is_dir():
        return "ICES Lowestoft files", read_lowestoft(path, given)
    of_r = unpacked_name(path).lower().endswith(".rdat")
    text = read_packed(path, MAX_R_BYTES if of_r else MAX_BYTES)
    if _R_START.match(text[:10_000]):
        data = parse_r(text)
        if "fleet.FAA" in data or "WAA.mats" in data:
            return "ASAP", read_asap(data)
        require("t.series" in data, "it is R data, but not the output of BAM or ASAP.")
        return "Beaufort Assessment Model", read_bam(data)
    require(
        re.search(r"Stock.Synthesis|^#?(SS-)?V3\.", text[:2000]),
        f"it is not {_KNOWN}. For other tables, see `mse template`.",
    )
    require(
        re.search(r"\n ?DEFINITIONS", text),
        "it is from Stock Synthesis, but is not a whole Report.sso.",
    )
    return "Stock Synthesis", read_synthesis(text, path.parent)
