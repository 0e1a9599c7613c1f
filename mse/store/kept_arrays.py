"""Arrays that were worked out from a run, kept in one file with a stamp that says from what."""

import json
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mse_base.arrays import Floats
from mse_base.atomic import written_whole

Arrays = dict[tuple[str, ...], Floats]
_STAMP, _CONTENTS = b"mse.stamp", b"mse.contents"


def keep_arrays(path: Path, stamp: str, arrays: Mapping[tuple[str, ...], Floats]) -> None:
    values = np.concatenate([np.empty(0), *map(np.ravel, arrays.values())])
    contents = json.dumps([(key, array.shape) for key, array in arrays.items()])
    table = pa.table({"value": values})
    with (
        written_whole(path) as draft,
        pq.ParquetWriter(
            draft, table.schema, use_dictionary=False, write_page_checksum=True
        ) as writer,
    ):
        writer.add_key_value_metadata({_STAMP: stamp, _CONTENTS: contents})
        writer.write_table(table)


def kept_arrays(path: Path, stamp: str) -> Arrays | None:
    """None if the file is absent or damaged, or has another stamp."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            about = file.metadata.metadata
            if about[_STAMP] != stamp.encode():
                return None
            values = file.read(use_threads=False)["value"].to_numpy()
        arrays, start = {}, 0
        for key, shape in json.loads(about[_CONTENTS]):
            stop = start + math.prod(shape)
            arrays[tuple(key)], start = values[start:stop].reshape(shape), stop
    except (OSError, KeyError, TypeError, ValueError):
        return None
    return arrays
