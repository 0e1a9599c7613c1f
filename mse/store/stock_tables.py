"""The tables that a run stores once: each scenario's history and reference points."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mse.config.scoring_settings import Scoring
from mse.store.file_names import HISTORY, REFERENCE_POINTS
from mse.study.design import Case
from mse.study.populations import POPULATION
from mse_base.atomic import written_whole
from mse_base.settings import build
from operating_models.dynamics.population import BY_AREA
from operating_models.stock import AgeStock, AnyStock
from operating_models.stock.past_fishing import landings_by_area


def history_of(stock: AnyStock) -> dict[str, np.ndarray]:
    return {
        "year": stock.years.astype(np.int32),
        "ssb": stock.ssb,
        "biomass": stock.biomass,
        "recruitment": getattr(stock, "recruitment", np.full(len(stock.years), np.nan)),
        "f": stock.f,
        **({"fbar": stock.fbar} if isinstance(stock, AgeStock) and stock.fbar_ages else {}),
        "catch": stock.landings,
        **{f"catch_{fleet.name}": fleet.landings for fleet in stock.fleets},
        **{f"index_{survey.name}": survey.index for survey in stock.surveys},
        **_by_area(stock),
    }


def _by_area(stock: AnyStock) -> dict[str, np.ndarray]:
    if len(stock.structure.areas) == 1 or not isinstance(stock, AgeStock):
        return {}
    ssb, biomass = map(stock.cycle.by_area, (stock.ssb_by_cell, stock.biomass_by_cell))
    tables = zip(BY_AREA, (ssb, biomass, landings_by_area(stock)), strict=True)
    return {
        f"{what}_{area}": column
        for what, table in tables
        for area, column in zip(stock.structure.areas, table.T, strict=True)
    }


def write_stock_tables(folder: Path, cases: Sequence[Case]) -> None:
    for name, table_of in ((HISTORY, _history), (REFERENCE_POINTS, _points)):
        if not _readable(folder / name):
            table = pa.concat_tables([table_of(case) for case in cases], promote_options="default")
            with written_whole(folder / name) as draft:
                pq.write_table(table, draft)


def _readable(file: Path) -> bool:
    try:
        return pq.read_metadata(file).num_rows > 0
    except (OSError, ValueError):
        return False


def _history(case: Case) -> pa.Table:
    return _table(case, history_of(case.scenario.stock))


def _points(case: Case) -> pa.Table:
    points, members = case.scenario.points, case.scenario.members
    scoring = build(Scoring, case.scoring)
    used = [
        str(name).strip().lower() for name in (*scoring.limits, scoring.f_limit, scoring.f_target)
    ]
    names = list(dict.fromkeys(points.names() + used))
    replicates = np.tile(np.arange(members, dtype=np.int32), len(names))
    columns = {
        "replicate": np.ma.masked_array(replicates, members == 1),
        "name": np.repeat(names, members),
        "value": np.concatenate([points[name] for name in names]),
    }
    return _table(case, columns)


def _table(case: Case, columns: dict[str, np.ndarray]) -> pa.Table:
    arrays = {name: pa.array(values, from_pandas=True) for name, values in columns.items()}
    rows = len(next(iter(arrays.values())))
    names = {"scenario": case.mixture.name, POPULATION: case.population}
    return pa.table({k: pa.array([name] * rows) for k, name in names.items() if name} | arrays)
