"""scores.parquet and scores.csv. The Parquet's metadata holds the rest of a run's `Scores`."""

import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from mse.scoring.study_scores import Scores, Tallies, score_results, table_of
from mse.store.file_names import SCORES, SCORES_CSV
from mse.store.population_column import in_one_column, in_two_columns
from mse.store.stored import StoredResults
from mse_base.atomic import replacing
from mse_base.portable import for_spreadsheets

_KEY = b"mse.scores"
# Apart from the rest, as release 1.0.0 takes every key there for a field of its own.
_REACH = b"mse.reach"
_TABLES = "weighted", "verdicts"
_FACTS = "metrics", "periods", "replicates", "failed", "f_names"


def score_run(results: StoredResults, workers: int = 1, tallied: Tallies | None = None) -> Scores:
    """Score a finished run by its own settings, and store the scores in its folder."""
    scores = score_results(results, workers=workers, tallied=tallied)
    write_scores(scores, results.folder)
    return scores


def write_scores(scores: Scores, folder: Path) -> None:
    rest = {name: _lists(getattr(scores, name)) for name in _TABLES}
    rest |= {name: getattr(scores, name) for name in _FACTS}
    shown = in_two_columns(scores.table) if scores.by_population else scores.table
    table = pa.Table.from_pandas(shown, preserve_index=False, nthreads=1)
    table = table.replace_schema_metadata(
        {_KEY: json.dumps(rest), _REACH: json.dumps(scores.reach)}
    )
    with replacing(folder) as new:
        new.remove([folder / SCORES])
        new.draft(folder / SCORES_CSV).write_bytes(as_csv(table))
        pq.write_table(table, new.draft(folder / SCORES))


def stored_scores(results: StoredResults) -> Scores | None:
    """The scores in the folder, unless they are absent, damaged or older than the run."""
    try:
        with pq.ParquetFile(results.folder / SCORES) as file:
            table = file.read()
        rest = json.loads(table.schema.metadata[_KEY])
        rest["reach"] = json.loads(table.schema.metadata.get(_REACH, "{}"))
    except (OSError, KeyError, TypeError, ValueError):
        return None
    if rest["replicates"] != {each.name: results.replicates for each in results.scenarios}:
        return None
    rest |= {name: pd.DataFrame(rest[name]) for name in _TABLES}
    rest["by_population"] = bool(results.populations)
    return Scores(
        table=in_one_column(table.to_pandas()), differences=table_of([], "against"), **rest
    )


def as_csv(table: pd.DataFrame | pa.Table) -> bytes:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    columns = [_defused(each) for each in table.columns]
    names = _defused(pa.array(table.column_names)).to_pylist()
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(pa.table(columns, names=names), sink)
    return for_spreadsheets(bytes(sink.getvalue()))


def _lists(table: pd.DataFrame) -> dict[str, list[object]]:
    return {name: table[name].tolist() for name in table}


def _defused(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return pc.replace_substring_regex(column, r"^([=+\-@\t\r])", r"'\1")
    return column
