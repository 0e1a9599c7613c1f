"""The top-level keys of `mse run` that say how much to run, and where."""

import re
from dataclasses import dataclass
from typing import Annotated

from mse_base.errors import require
from mse_base.settings import Range

MAX_PROCEDURE_YEARS = 4000
MAX_SCENARIOS = 1000
_SCHEDULER = re.compile(r".+\.json|(?!http)[a-z]+://\S+|[^\s/]+:\d{1,5}")


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    description: str = ""
    replicates: Annotated[int, Range(least=1, most=100_000_000)] = 1000
    years: Annotated[int, Range(least=1, most=500)] = 20
    seed: Annotated[int, Range(least=0)] = 1
    columns: tuple[str, ...] | None = None
    unfished: bool = False
    plugins: tuple[str, ...] = ()
    out: str | None = None
    overwrite: bool = False
    report: bool = False
    workers: Annotated[int, Range(least=1, most=1024)] | None = None
    scheduler: str | None = None
    shards: Annotated[int, Range(least=1, most=100_000)] = 1
    shard: int | None = None
    optimise: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require(
            (self.shards == 1 and self.shard is None) or self.shard in range(self.shards),
            f"With shards={self.shards}, shard must be a number from 0 to {self.shards - 1}.",
        )
        require(
            self.scheduler is None or _SCHEDULER.fullmatch(self.scheduler),
            f'scheduler="{self.scheduler}" names no Dask scheduler. Give its address, as in '
            "tcp://HOST:8786 (not its dashboard's), or its scheduler file, ending in .json.",
        )
        require(self.out != "", "out is empty. Give a folder, as in out=results/first.")
