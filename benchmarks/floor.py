"""The least that any engine must do: draw the same random numbers and write the same columns."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mse_base.kernels.draws import Draws

BLOCK = 1000
# The engine's own choices for the Parquet writer. PyArrow's defaults compress and keep statistics.
TUNED = {"compression": "none", "write_statistics": False, "write_batch_size": 1 << 16}


def draw(scenario, draws):
    """What the benchmark's scenario draws for a block."""
    years = scenario.years
    streams = ["recruitment", *(f"index {index.name}" for index in scenario.indices)]
    normal = [draws.normal(stream, years) for stream in streams]
    normal.append(draws.normal("shortcut", range(years.start - 1, years.stop))[1:])
    return normal + [draws.uniform(stream, years) for stream in ("biology", "catch")]


def draw_and_write(scenario, sample, replicates, file, options):
    """`sample` is a real block's table, written again and again with the draws in its SSB column.

    Nothing is computed or copied, and only the names have a dictionary.
    """
    place, field = sample.schema.get_field_index("ssb"), sample.schema.field("ssb")
    with pq.ParquetWriter(
        file, sample.schema, use_dictionary=sample.column_names[:2], **options
    ) as writer:
        for start in range(0, replicates, BLOCK):
            numbers = [np.ravel(each) for each in draw(scenario, Draws(1, start, BLOCK))]
            ssb = pa.chunked_array(numbers[: len(sample) // len(numbers[0])])
            writer.write_table(sample.set_column(place, field, ssb))
