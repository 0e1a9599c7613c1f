"""The least that any engine must do: draw the same random numbers and write the same table."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mse_base.kernels.draws import Draws

BLOCK = 1000
NAMES = ["scenario", "procedure"]
# The quickest way that we know of to have PyArrow write it with LZ4.
OPTIONS = {
    "compression": "lz4",
    "use_dictionary": NAMES,
    "write_statistics": False,
    "write_batch_size": 1 << 16,
}


def draw(scenario, draws):
    """What a scenario of the default study draws for a block."""
    years = scenario.years
    streams = ["recruitment", *(f"index {index.name}" for index in scenario.indices)]
    normal = [draws.normal(stream, years) for stream in streams]
    normal.append(draws.normal("shortcut", range(years.start - 1, years.stop))[1:])
    return normal + [draws.uniform(stream, years) for stream in ("biology", "catch")]


def first_blocks(folder):
    """Each scenario's table of its first 1,000 replicates, from a real run."""
    parts = sorted(folder.glob("trajectories/part-*-00000000.parquet"))
    return [pq.read_table(part, read_dictionary=NAMES).combine_chunks() for part in parts]


def draw_and_write(scenarios, tables, replicates, file):
    """Each scenario's table is written again and again, with the draws in its SSB column.

    Nothing is computed or copied.
    """
    schema = tables[0].schema
    place, field = schema.get_field_index("ssb"), schema.field("ssb")
    with pq.ParquetWriter(file, schema, **OPTIONS) as writer:
        for scenario, table in zip(scenarios, tables, strict=True):
            for start in range(0, replicates, BLOCK):
                numbers = [np.ravel(each) for each in draw(scenario, Draws(1, start, BLOCK))]
                ssb = pa.chunked_array(numbers[: len(table) // len(numbers[0])])
                writer.write_table(table.set_column(place, field, ssb))
