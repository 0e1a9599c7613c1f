"""A result folder, as users read it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mse.scoring.cautions import cautions_of
from mse.scoring.storing import stored_scores
from mse.scoring.study_scores import score_results
from mse.store.file_names import HISTORY, REFERENCE_POINTS
from mse.store.population_column import in_two_columns
from mse.store.stored import StoredResults
from mse.store.writing import TEXT
from mse_base.errors import require, unknown


class Results:
    """One run. `scenarios`, `procedures` and `columns` are names, and the methods give tables.

    `populations` names the stocks, if there are several.
    It can be given wherever a result folder can.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._stored = stored = StoredResults(folder)
        self.folder: Path = stored.folder
        self.manifest: dict[str, Any] = stored.manifest
        self.scenarios: list[str] = list(stored.manifest["config"]["scenarios"])
        self.populations: list[str] = list(stored.populations)
        self.procedures: list[str] = list(stored.procedures)
        self.replicates: int = stored.replicates
        self.columns: list[str] = list(stored.columns)

    def __repr__(self) -> str:
        return (
            f"<Results in {self.folder}: {len(self.scenarios)} scenarios x "
            f"{len(self.procedures)} procedures x {self.replicates} replicates>"
        )

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def finished(self) -> bool:
        """Whether every part is there and sound."""
        return not self._stored.missing()

    def trajectories(self, columns: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Every row, in memory. For a large run read the Parquet with DuckDB or Arrow instead."""
        require(self.finished, f"{self.folder} is unfinished. Run the same command again.")
        columns = [columns] if isinstance(columns, str) else columns
        for name in set(columns or ()) - set(self._stored.columns):
            raise unknown("column", name, self._stored.columns)
        text = [name for name in TEXT if name in self.columns]
        files = (pq.ParquetFile(part.path, read_dictionary=text) for part in self._stored.planned)
        return pa.concat_tables([file.read(columns) for file in files]).to_pandas()

    def history(self) -> pd.DataFrame:
        """Each scenario's past."""
        return self._stored.table(HISTORY).to_pandas()

    def reference_points(self) -> pd.DataFrame:
        """By scenario, and by replicate for an ensemble."""
        return self._stored.table(REFERENCE_POINTS).to_pandas()

    def cautions(self) -> pd.DataFrame:
        """Those of the run's summary, by scenario and procedure, with the `key` that mends each.

        `procedure` and `share_at_bound` are null unless the caution is about the bound on F.
        """
        require(self.finished, f"{self.folder} is unfinished. Run the same command again.")
        scores = stored_scores(self._stored) or score_results(self._stored)
        rows = [
            (each.scenario, each.procedure, each.key, each.procedure and each.size, each.words)
            for each in cautions_of(self._stored, scores)
        ]
        names = ["scenario", "procedure", "key", "share_at_bound", "caution"]
        table = pd.DataFrame(rows, columns=names).astype({"share_at_bound": float})
        return in_two_columns(table) if self.populations else table
