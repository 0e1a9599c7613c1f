"""How a run is cut into parts: files of one scenario, all stocks and procedures, and a range of
replicates.

The cuts do not depend on the number of replicates, workers or shards, so a run can be resumed or
extended with any of them. Parts grow by a quarter each, which keeps small runs parallel and large
ones in few files.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from mse.store.file_names import TRAJECTORIES, part_name

ROW_GROUP = 1000
_MOST_BLOCKS = 50


@dataclass(frozen=True)
class Part:
    scenario: str
    start: int
    stop: int
    path: Path

    @property
    def replicates(self) -> int:
        return self.stop - self.start

    def ranges(self) -> Iterator[range]:
        """Each is stored as one row group for each stock and procedure."""
        for edge in range(self.start - self.start % ROW_GROUP, self.stop, ROW_GROUP):
            yield range(max(edge, self.start), min(edge + ROW_GROUP, self.stop))


def plan_parts(folder: Path, scenarios: Sequence[str], replicates: int, block: int) -> list[Part]:
    """`block` is the smallest that any of the run's procedures is called on."""
    return [
        Part(name, cut.start, cut.stop, folder / TRAJECTORIES / part_name(place, cut.start))
        for place, name in enumerate(scenarios)
        for cut in cuts(replicates, block)
    ]


def cuts(replicates: int, block: int = ROW_GROUP) -> list[range]:
    edges, most = [0], max(_MOST_BLOCKS, ROW_GROUP // block)
    while edges[-1] < replicates:
        edges.append(edges[-1] + block * min(max(edges[-1] // block // 4, 1), most))
    return [range(start, min(stop, replicates)) for start, stop in itertools.pairwise(edges)]


def shard_of(parts: Sequence[Part], shards: int, shard: int) -> list[Part]:
    """Largest first, each part goes to the shard with the least work so far."""
    loads, mine = [0] * min(shards, len(parts)), []
    for part in sorted(parts, key=lambda part: -part.replicates):
        lightest = loads.index(min(loads))
        loads[lightest] += part.replicates
        if lightest == shard:
            mine.append(part)
    return mine
