"""Tables by year and by age, from text files and workbooks, however they were saved."""

from mse_base.reading.shapes import (
    ByAge,
    Series,
    read_ageing_error,
    read_by_age,
    read_series,
)

__all__ = ["ByAge", "Series", "read_ageing_error", "read_by_age", "read_series"]
