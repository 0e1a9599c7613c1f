"""The cells of a workbook's sheets, as text. Formulas give their saved values and are never run."""

import contextlib
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mse_base.errors import InputError, require, unknown
from mse_base.reading.text import MEGABYTE, check_file
from mse_base.reading.words import find_name

SUFFIXES = (".xlsx", ".xlsm")
MAX_UNPACKED = 50 * MEGABYTE
MAX_CELLS = 2_000_000


def sheet_names(path: Path) -> list[str]:
    with _opened(path, values=True) as book:
        return [sheet.title for sheet in book.worksheets]


def read_sheet(path: Path, wanted: str | None) -> tuple[str, list[list[str]]]:
    """The sheet's name and rows. With no name, the workbook must have just one sheet in use."""
    with _opened(path, values=True) as book:
        names = [sheet.title for sheet in book.worksheets]
        if wanted is None:
            used = [name for name in names if any(map(any, _cells(book[name])))]
            require(
                len(used) == 1,
                f"{path.name} has {len(used)} sheets in use, where one table is needed. "
                "Save that sheet as a file of its own.",
            )
            wanted = used[0]
        name = find_name(wanted, names)
        if name is None:
            raise unknown(f"sheet of {path.name}", wanted, names)
        values = _cells(book[name])
    with _opened(path, values=False) as book:
        formulas = _cells(book[name])
    # A formula that was never calculated must not pass for a missing value.
    rows = [
        [
            cell_text(formula if value is None else value)
            for value, formula in zip(*pair, strict=True)
        ]
        for pair in zip(values, formulas, strict=True)
    ]
    return name, rows


def _cells(sheet: Any) -> list[list[Any]]:
    sheet.reset_dimensions()
    rows, count = [], 0
    for row in sheet.iter_rows():
        count += len(row) + 1
        require(
            count <= MAX_CELLS, f"Sheet {sheet.title} is over the limit of {MAX_CELLS:,} cells."
        )
        rows.append(["" if c.value is None and c.data_type == "str" else c.value for c in row])
    return rows


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        # A stored number is never ambiguous, so keep it from looking like 1.234 thousand.
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else str(value)


@contextlib.contextmanager
def _opened(path: Path, values: bool) -> Iterator[Any]:
    import openpyxl

    check_file(path, MAX_UNPACKED)
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            size = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
            limit = MAX_UNPACKED // MEGABYTE
            require(size <= MAX_UNPACKED, f"{path.name} unpacks to over the limit of {limit} MB.")
            yield openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"Cannot read {path}. If it is open in Excel, close it.") from None
    except Exception as error:  # A damaged workbook can fail anywhere in zipfile, zlib or XML.
        raise InputError(
            f"{path.name} is not a sound .xlsx workbook ({error}). Save it again, or as CSV."
        ) from None
