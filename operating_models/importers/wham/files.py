"""Where a WHAM assessment keeps its input file and its tables of estimates."""

from pathlib import Path

from mse_base.errors import listing, require
from operating_models.importers.ices.folder import files_in, has_lowestoft_weights, places, spelt
from operating_models.importers.wham.inputs import is_asap_input

_TABLES = "res_tables"
_NUMBERS = "naa_table"
# As from report/res_tables up to the folder that has boot/data.
_LEVELS_UP = 3


def tables_in(folder: Path, ending: str) -> list[Path]:
    """Newer versions put the name of a stock, region or fleet before each table's own."""
    return [file for file in files_in(folder, (".rds",)) if spelt(file).stem.endswith(ending)]


def tables_folder(folder: Path) -> Path | None:
    """The one that `plot_wham_output` wrote its tables to."""
    found = [folder, folder / _TABLES, *sorted(folder.glob(f"*/{_TABLES}"))]
    found = [each for each in found if each.is_dir() and tables_in(each, _NUMBERS)]
    require(
        len(found) < 2 or found[0] in (folder, folder / _TABLES),
        f"{folder} has the tables of several WHAM models, in "
        f"{listing(each.parent.name for each in found)}. Name the folder of one.",
    )
    return next(iter(found), None)


def input_files(folder: Path) -> list[Path]:
    files = (file for place in places(folder) for file in files_in(place, (".dat",)))
    return list(filter(is_asap_input, files))


def wham_folder(path: Path) -> Path | None:
    """The folder with the input file of the WHAM assessment that `path` is, or is part of."""
    start = (path if path.is_dir() else path.parent).resolve()
    if path.is_file() and spelt(path).suffix == ".dat":
        if not is_asap_input(path):
            return None
    elif path.is_file() and not spelt(path).name.endswith(("_table.rds", ".csv")):
        return None
    # An input file may have been made from the Lowestoft files beside it, for some other run.
    if "natage" in csv_tables(start) and has_lowestoft_weights(start):
        return None
    has_tables = tables_folder(start) is not None
    for folder in [start, *start.parents[:_LEVELS_UP]]:
        # Only a folder that is a known part of an assessment leads to one above it.
        if not (has_tables or start in places(folder)) or not input_files(folder):
            continue
        if has_tables or "natage" in csv_tables(folder) or tables_folder(folder):
            return folder
    return start if has_tables else None


def csv_tables(folder: Path) -> dict[str, Path]:
    """The tables that TAF keeps as CSV files."""
    names = ("natage", "fatage", "natmort", "summary")
    files = [file for place in places(folder) for file in files_in(place, (".csv",))]
    return {spelt(file).stem: file for file in files if spelt(file).stem in names}
