"""Which program wrote a file or a folder, and so which reader it goes to."""

import re
from dataclasses import replace
from pathlib import Path

from mse_base.errors import InputError, require
from mse_base.reading.text import MEGABYTE
from operating_models.importers.assembly import Reading
from operating_models.importers.ensemble import check_count, ensemble, unlike
from operating_models.importers.flr import read_flr
from operating_models.importers.future.uncertainty import admb_cv
from operating_models.importers.ices import assessment_folder, has_estimates, read_lowestoft
from operating_models.importers.packed import read_packed, unpacked_name
from operating_models.importers.rdat.asap import read_asap
from operating_models.importers.rdat.bam import read_bam
from operating_models.importers.rdat.syntax import parse_r
from operating_models.importers.saved_r import is_saved_r
from operating_models.importers.synthesis import read_synthesis
from operating_models.importers.wham import read_wham, wham_folder

MAX_BYTES = 300 * MEGABYTE
MAX_R_BYTES = 50 * MEGABYTE
_KNOWN = (
    "a .rdat of BAM or ASAP, a Report.sso of Stock Synthesis, an FLStock saved by R, or a folder "
    "of Lowestoft files, ICES TAF tables or WHAM's tables"
)
# Two runs are more likely a base and its rival than draws of one model.
_FEWEST_DRAWS = 3
_R_START = re.compile(r"(?:\s|#[^\n]*+)*+(?:\S+?\s*<-\s*)?(?:structure|list)\s*\(")


def locate(path: Path) -> Path:
    """The file to read, or the folder of files that are read together."""
    try:
        require(path.exists(), f"There is no file or folder {path}.")
        if not path.is_dir():
            return wham_folder(path) or assessment_folder(path) or path
        names, runs = _names_in(path), _runs_in(path)
        if "report.sso" in names:
            return names["report.sso"]
        tables = "natage.csv" in names or not runs
        if tables and (folder := wham_folder(path) or assessment_folder(path)):
            return folder
        require(runs or _saved_in(path), f"{path} has no assessment. Give {_KNOWN}.")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return runs[0] if len(runs) == 1 else path


def _names_in(folder: Path) -> dict[str, Path]:
    """A packed copy is no rival to its file. A name that starts with ._ is macOS's own."""
    files = (file for file in sorted(folder.iterdir())[::-1] if not file.name.startswith("._"))
    return {unpacked_name(file).lower(): file for file in files}


def _runs_in(folder: Path) -> list[Path]:
    return sorted(file for name, file in _names_in(folder).items() if name.endswith(".rdat"))


def _saved_in(folder: Path) -> list[Path]:
    return sorted(
        file for file in _names_in(folder).values() if is_saved_r(file) and file.is_file()
    )


def name_of(path: Path) -> str:
    whole = path.resolve()
    if unpacked_name(whole).lower() == "report.sso":
        return whole.parent.name
    return whole.name if whole.is_dir() else Path(unpacked_name(whole)).stem


def read_source(path: Path, given: Path, name: str | None) -> tuple[str, Reading]:
    """The program's name, and the stock. What the user has `given` may choose among a folder's
    files, and `name` among the stocks of a saved workspace."""
    if not path.is_dir():
        return ("FLR", read_flr([path], name)) if is_saved_r(path) else _read_text(path)
    runs, saved = (_runs_in(path), _saved_in(path)) if given.is_dir() else ([], [])
    if runs and not has_estimates(path) and given.samefile(path):
        return _read_draws(runs)
    if wham_folder(given):
        return "WHAM", read_wham(path, given)
    if saved and not has_estimates(path):
        return "FLR", read_flr(saved, name)
    return "ICES Lowestoft files", read_lowestoft(path, given)


def _read_draws(files: list[Path]) -> tuple[str, Reading]:
    """The runs of a bootstrap, each in its own file."""
    several = f"it has {len(files)} .rdat files"
    require(len(files) >= _FEWEST_DRAWS, f"{several}. Name the one to import.")
    check_count(len(files))
    draws: list[Reading] = []
    for file in files:
        try:
            program, reading = _read_text(file)
        except InputError as error:
            cause = str(error).removeprefix("Stock : ")
            raise InputError(
                f"{several}, and one of them, {file.name}, is refused: {cause}"
            ) from None
        draws.append(reading)
        trait = unlike(draws[0].stock, reading.stock)
        require(
            not trait,
            f"{several}, which are not draws of one model: {files[0].name} and {file.name} have "
            f"different {trait}. Name the one to import.",
        )
    whole = ensemble(draws, ".rdat files")
    whole.notes.append("Every file counts, so take out any trial that failed and any other run.")
    return program, whole


def _read_text(path: Path) -> tuple[str, Reading]:
    of_r = unpacked_name(path).lower().endswith(".rdat")
    text = read_packed(path, MAX_R_BYTES if of_r else MAX_BYTES)
    if _R_START.match(text[:10_000]):
        data = parse_r(text)
        if "fleet.FAA" in data or "WAA.mats" in data:
            program, reading = "ASAP", read_asap(data)
        else:
            require("t.series" in data, "it is R data, but not the output of BAM or ASAP.")
            program, reading = "Beaufort Assessment Model", read_bam(data)
        cv = admb_cv(path, reading.stock.ssb, reading.notes)
        return program, replace(reading, ssb_cv=cv)
    require(
        re.search(r"Stock.Synthesis|^#?(SS-)?V3\.", text[:2000]),
        f"it is not {_KNOWN}. For other tables, see `mse template`.",
    )
    require(
        re.search(r"\n ?DEFINITIONS", text),
        "it is from Stock Synthesis, but is not a whole Report.sso.",
    )
    return "Stock Synthesis", read_synthesis(text, path.parent)
