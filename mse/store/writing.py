"""Trajectories as Parquet."""

import functools
import json
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mse.store.parts import Part
from mse.study.columns import KEYS, NAMES, NEVER_MISSING
from mse.study.populations import POPULATION
from mse_base.atomic import written_whole

RUN_KEY, DOUBTS_KEY = b"mse.run", b"mse.warnings"
TEXT = (*NAMES, POPULATION)
_TYPES = {
    **dict.fromkeys(TEXT, pa.dictionary(pa.int32(), pa.string())),
    "replicate": pa.int32(),
    "year": pa.int32(),
    "signal": pa.bool_(),
    "advice_failed": pa.bool_(),
}
# The system takes a few large writes in less time than one for each page.
_BUFFER = 1 << 20
_nulls = functools.lru_cache(maxsize=2)(pa.nulls)
# The stock's name or "", a procedure's label, its replicates, and its columns `(year, replicate)`.
Piece = tuple[str, str, range, Mapping[str, np.ndarray]]


def schema_of(columns: Sequence[str]) -> pa.Schema:
    fields = [
        pa.field(name, _TYPES.get(name, pa.float64()), name not in (*TEXT, *KEYS, *NEVER_MISSING))
        for name in columns
    ]
    return pa.schema(fields)


def open_writer(path: object, schema: pa.Schema) -> pq.ParquetWriter:
    """Simulated floats hardly compress, and trying takes longer than simulating them."""
    return pq.ParquetWriter(
        path,
        schema,
        compression="none",
        use_dictionary=[name for name in TEXT if name in schema.names],
        # So the names are read as text. Arrow cannot group or sort by dictionaries that differ.
        store_schema=False,
        write_statistics=["replicate"],
        write_batch_size=1 << 16,
    )


def write_part(
    part: Part,
    run: str,
    schema: pa.Schema,
    years: range,
    pieces: Iterable[Piece],
    doubts: Callable[[], Iterable[str]] = list,
) -> None:
    """`doubts` are asked for once the pieces are made, and go in the footer for later reports."""
    folder = part.path.parents[1]
    with (
        written_whole(part.path, folder) as draft,
        pa.output_stream(draft, compression=None, buffer_size=_BUFFER) as file,
        open_writer(file, schema) as writer,
    ):
        writer.add_key_value_metadata({RUN_KEY: run})
        for stock, label, replicates, columns in pieces:
            names = [part.scenario, stock, label] if stock else [part.scenario, label]
            table = _table(schema, names, years, replicates, columns)
            writer.write_table(table, row_group_size=len(table))
        if met := sorted(doubts()):
            writer.add_key_value_metadata({DOUBTS_KEY: json.dumps(met)})


def as_stored(columns: Mapping[str, np.ndarray], names: Sequence[str]) -> dict[str, np.ndarray]:
    """Some of a piece's columns, as they are when read back."""
    shape = next(iter(columns.values())).shape
    return {n: columns[n] if n in columns else _missing(shape, n == "signal") for n in names}


@functools.lru_cache(maxsize=2)
def _missing(shape: tuple[int, ...], signal: bool) -> np.ndarray:
    return np.full(shape, -1, np.int8) if signal else np.full(shape, np.nan)


def _table(
    schema: pa.Schema,
    names: Sequence[str],
    years: range,
    replicates: range,
    columns: Mapping[str, np.ndarray],
) -> pa.Table:
    rows = len(years) * len(replicates)
    arrays = [*(_repeated(name, rows) for name in names), *_keys(years, replicates)]
    for field in list(schema)[len(arrays) :]:
        values = columns.get(field.name)
        if values is None:
            arrays.append(_nulls(rows, field.type))
        elif field.type == pa.bool_():
            true = values.view(np.int8) > 0
            arrays.append(_array(true, field.type, values >= 0 if field.nullable else None))
        else:
            arrays.append(_array(values, field.type, values == values if field.nullable else None))
    return pa.Table.from_arrays(arrays, schema=schema)


def _array(values: np.ndarray, kind: pa.DataType, present: np.ndarray | None = None) -> pa.Array:
    """From the buffers themselves: `pyarrow.array` would import pandas, in every worker."""
    data = np.packbits(values, bitorder="little") if kind == pa.bool_() else values.ravel()
    whole = present is None or present.all()
    mask = None if whole else pa.py_buffer(np.packbits(present, bitorder="little"))  # type: ignore
    return pa.Array.from_buffers(kind, values.size, [mask, pa.py_buffer(data)])


@functools.lru_cache(maxsize=1)
def _keys(years: range, replicates: range) -> tuple[pa.Array, pa.Array]:
    year, replicate = np.empty((2, len(years), len(replicates)), np.int32)
    year.T[:], replicate[:] = years, np.arange(replicates.start, replicates.stop)
    return _array(replicate, pa.int32()), _array(year, pa.int32())


@functools.lru_cache(maxsize=16)
def _repeated(name: str, rows: int) -> pa.Array:
    encoded = name.encode()
    ends = pa.py_buffer(np.array([0, len(encoded)], np.int32))
    text = pa.Array.from_buffers(pa.string(), 1, [None, ends, pa.py_buffer(encoded)])
    first = _array(np.zeros(rows, np.int32), pa.int32())
    return pa.DictionaryArray.from_arrays(first, text, safe=False)
