"""Between the "scenario / stock" that scoring goes by, and the two columns that users see."""

from typing import TYPE_CHECKING

from mse.study.populations import BETWEEN, POPULATION

if TYPE_CHECKING:
    import pandas as pd


def in_two_columns(table: "pd.DataFrame") -> "pd.DataFrame":
    names = [name.rpartition(BETWEEN) for name in table["scenario"]]
    table = table.assign(scenario=[each[0] for each in names])
    table.insert(list(table).index("scenario") + 1, POPULATION, [each[2] for each in names])
    return table


def in_one_column(table: "pd.DataFrame") -> "pd.DataFrame":
    if POPULATION not in table:
        return table
    names = table["scenario"] + BETWEEN + table[POPULATION]
    return table.assign(scenario=names).drop(columns=POPULATION)
