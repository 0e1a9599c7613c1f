"""A result folder, as users read it."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mse.display.text import block_lines, counted
from mse.scoring.cautions import cautions_of
from mse.scoring.printing.summary import summary_of_run
from mse.scoring.storing import stored_scores
from mse.scoring.study_scores import score_results
from mse.store.file_names import HISTORY, REFERENCE_POINTS
from mse.store.manifest import read_manifest
from mse.store.population_column import in_two_columns
from mse.store.stored import StoredResults
from mse.store.writing import TEXT
from mse_base.cards import Block, Card, Caution
from mse_base.errors import InputError, require, unknown
from mse_base.in_r import driven_by_r
from mse_base.settings import convert

_REOPEN = "mse.Results(folder) opens what is there now."


class Results(Card):
    """One run. `scenarios`, `procedures` and `columns` are names, and the methods give tables.

    `populations` names the stocks, if there are several.
    It can be given wherever a result folder can.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        stored = StoredResults(folder)
        # The working folder may change while this is kept.
        self._opened = StoredResults(stored.folder.absolute())
        self.folder: Path = stored.folder
        self.manifest: dict[str, Any] = stored.manifest
        self.scenarios: list[str] = list(stored.manifest["config"]["scenarios"])
        self.populations: list[str] = list(stored.populations)
        self.procedures: list[str] = list(stored.procedures)
        self.replicates: int = stored.replicates
        self.columns: list[str] = list(stored.columns)

    def __repr__(self) -> str:
        return f"<Results in {self.folder}: {self._size()}>"

    def __fspath__(self) -> str:
        return str(self._opened.folder)

    @property
    def _stored(self) -> StoredResults:
        same = read_manifest(self._opened.folder)["run"] == self.manifest["run"]
        require(same, f"These results have been overwritten. {_REOPEN}")
        return self._opened

    @property
    def finished(self) -> bool:
        """Whether every part is there and sound."""
        return not self._opened.missing()

    def trajectories(self, columns: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Every row, in memory. For a large run read the Parquet with DuckDB or Arrow instead."""
        self._check_finished()
        columns = convert(columns, list[str] | None, "columns")
        for name in set(columns or ()) - set(self._stored.columns):
            raise unknown("column", name, self._stored.columns)
        text = [name for name in TEXT if name in self.columns]
        files = (pq.ParquetFile(part.path, read_dictionary=text) for part in self._stored.planned)
        table = pa.concat_tables([file.read(columns) for file in files])
        # R would make a list of a column that has True, False and None.
        kinds = {pa.bool_(): pd.BooleanDtype()} if driven_by_r() else {}
        return table.to_pandas(types_mapper=kinds.get)

    def history(self) -> pd.DataFrame:
        """Each scenario's past."""
        return self._stored.table(HISTORY).to_pandas()

    def reference_points(self) -> pd.DataFrame:
        """By scenario, and by replicate for an ensemble."""
        return self._stored.table(REFERENCE_POINTS).to_pandas()

    def summary(self) -> str:
        """The tables and cautions that `mse run` prints. A notebook shows them by itself."""
        return "\n".join(block_lines(self._card()))

    def cautions(self) -> pd.DataFrame:
        """Those of the run's summary, by scenario and procedure, with the `key` that mends each.

        `procedure` and `share_at_bound` are null unless the caution is about the bound on F.
        """
        self._check_finished()
        scores = stored_scores(self._stored) or score_results(self._stored)
        rows = [
            (each.scenario, each.procedure, each.key, each.procedure and each.size, each.words)
            for each in cautions_of(self._stored, scores)
        ]
        names = ["scenario", "procedure", "key", "share_at_bound", "caution"]
        table = pd.DataFrame(rows, columns=names).astype({"share_at_bound": float})
        return in_two_columns(table) if self.populations else table

    def _check_finished(self) -> None:
        if not self.finished:
            now = read_manifest(self._stored.folder)["config"]["replicates"]
            require(now == self.replicates, f"This run has since been extended. {_REOPEN}")
            raise InputError(f"{self.folder} is unfinished. Run the same command again.")

    def _size(self) -> str:
        sizes = len(self.scenarios), len(self.procedures), self.replicates
        return " x ".join(map(counted, sizes, ("scenario", "procedure", "replicate")))

    def _card(self) -> Iterator[Block]:
        yield f"Results in {self.folder}: {self._size()}"
        if not self.finished:
            yield Caution("The run is unfinished. Run it again to carry on.")
        elif scores := stored_scores(self._stored):
            yield from summary_of_run(scores, self._stored)
        else:
            yield "It has no stored scores. mse.score works them out."
