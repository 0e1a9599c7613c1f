"""A stock on disk: stock.yaml and plain tables. The manual's stocks.md describes the format."""

from operating_models.stock_folder.destination import check_destination
from operating_models.stock_folder.locating import shipped_stocks, stock_files, stock_path
from operating_models.stock_folder.reading import load_stock
from operating_models.stock_folder.saving.writing import save_stock
from operating_models.stock_folder.several import files_by_name, listed_stocks

__all__ = [
    "check_destination",
    "files_by_name",
    "listed_stocks",
    "load_stock",
    "save_stock",
    "shipped_stocks",
    "stock_files",
    "stock_path",
]
