"""A table as text, so that settings can carry it to any worker and into a run's manifest."""

import contextlib
import csv
import io
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mse_base.errors import InputError, require
from mse_base.reading import workbook
from mse_base.reading.frames import is_frame, table_of_frame
from mse_base.reading.in_memory import File, Held
from mse_base.reading.text import MEGABYTE, read_text

# A study's config holds its tables, and must itself be small enough to read again.
MAX_BYTES = MEGABYTE // 2
_SUFFIXES = (".csv", ".tsv", ".txt", *workbook.SUFFIXES)


def is_carried(value: Any) -> bool:
    """A file's name has one line, and a table several."""
    return isinstance(value, str) and "\n" in value


def is_file_name(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and not (is_carried(value) or type(value) is Held)


def is_table_file(path: Path) -> bool:
    with contextlib.suppress(OSError, ValueError):
        return path.suffix.lower() in _SUFFIXES and path.is_file()
    return False


def text_of_file(file: File, sheet: str | None = None) -> str:
    require(
        file.suffix.lower() not in (".xls", ".ods", ".numbers"),
        f"{file.name} cannot be read. Save it as .xlsx or CSV.",
    )
    if isinstance(file, Path) and file.suffix.lower() in workbook.SUFFIXES:
        return text_of_rows(workbook.read_sheet(file, sheet)[1])
    return read_text(file, MAX_BYTES)[0].rstrip("\n") + "\n"


def text_of_rows(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def as_text(value: Any, key: str) -> str:
    """From text, a DataFrame, or one value for each year, as in `{2030: 0.9, 2031: 0.8}`."""
    if isinstance(value, Mapping):
        value = text_of_rows([("year", "value"), *value.items()])
    elif isinstance(value, Held) or is_frame(value):
        value = text_of_file(value.file if isinstance(value, Held) else table_of_frame(value, key))
    if not is_carried(value):
        raise InputError(
            f"{key} must be a table: a file's name, a DataFrame, or values by year such as "
            "{2030:0.9,2031:0.8}."
        )
    require(len(value) <= MAX_BYTES, f"{key} is over the limit of {MAX_BYTES / MEGABYTE:g} MB.")
    return str(value)
