"""The Woods Hole Assessment Model: its tables of estimates, with the input file behind them."""

from operating_models.importers.wham.assessment import read_wham
from operating_models.importers.wham.files import wham_folder

__all__ = ["read_wham", "wham_folder"]
