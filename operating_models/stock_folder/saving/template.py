"""A stock folder to fill in."""

import csv
import io
from pathlib import Path

from mse_base.errors import require, unknown
from mse_base.reading.numerals import is_number
from operating_models.stock_folder.destination import check_destination
from operating_models.stock_folder.layout import STOCK_FILE
from operating_models.stock_folder.saving.writing import write_folder

_TEMPLATES = Path(__file__).parent / "templates"


def write_template(
    out: str | Path,
    model: str = "age",
    *,
    workbook: bool = False,
    overwrite: bool = False,
    structured: bool = False,
) -> Path:
    """Write a made-up stock that runs as it is. `model` is age, biomass or life_history.

    An age-structured one that is `structured` has two areas.
    """
    models = ["age", "biomass", "life_history"]
    if model not in models:
        raise unknown("model", model, models)
    require(model == "age" or not structured, "Only the age model has groups, areas and seasons.")
    check_destination(out, overwrite)
    folder = _TEMPLATES / ("structured" if structured else model)
    tables = sorted(folder.glob("*.csv"))
    require(tables or not workbook, "A life history has no tables, so it needs no workbook.")
    files = {STOCK_FILE: (folder / STOCK_FILE).read_bytes()}
    if workbook:
        files["tables.xlsx"] = _as_workbook(tables)
    else:
        files |= {table.name: table.read_bytes() for table in tables}
    return write_folder(files, out)


def _as_workbook(tables: list[Path]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for table in tables:
        sheet = book.create_sheet(table.stem)
        for row in csv.reader(table.read_text(encoding="utf-8").splitlines()):
            sheet.append([float(cell) if is_number(cell) else cell or None for cell in row])
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()
