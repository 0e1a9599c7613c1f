"""Tasks on a Dask cluster.

They go to the client of joblib's Dask back end, and not through `joblib.Parallel`. That would wait
for ever on a task that Dask has given up, run all here if the cluster began with one worker, and
take in results faster than a disk can store them.
"""

import concurrent.futures
import contextlib
import pickle
import queue
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from pathlib import Path
from typing import Any

from mse_base.errors import InputError, require
from mse_base.workers.lifetime import WorkerDiedError
from mse_base.workers.parcel import Parcel, packed

try:
    import distributed
except ImportError:
    raise InputError(
        'A scheduler needs Dask. In the fishery-mse clone, run pip install ".[dask]"'
    ) from None

_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 30
_SECONDS_BETWEEN_LOOKS = 0.5
# One is at work while the last one's result is fetched.
_TASKS_FOR_EACH_WORKER = 2
Say = Callable[[str], None]


@contextlib.contextmanager
def cluster_at(scheduler: str, say: Say) -> Iterator["Cluster"]:
    """`scheduler` is an address, or the file that `dask scheduler --scheduler-file` wrote."""
    place = {"address": scheduler}
    if scheduler.endswith(".json"):
        file = Path(scheduler).expanduser()
        require(file.is_file(), f"There is no scheduler file {scheduler}. Start the scheduler.")
        place = {"scheduler_file": str(file)}
        require('"address"' in file.read_text(errors="replace"), f"{file} names no scheduler.")
    try:
        client = distributed.Client(**place, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, KeyError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler}: {str(error).rstrip('.')}. "
            "Give the address that `dask scheduler` prints, as in scheduler=tcp://HOST:8786."
        ) from None
    with client:
        yield Cluster(client, say, _SECONDS_FOR_A_WORKER, {})


def cluster_of(backend: Any, say: Say) -> contextlib.AbstractContextManager["Cluster"]:
    """That of `parallel_config(backend="dask")`, with the options given there. It stays open."""
    patience, options = backend.wait_for_workers_timeout, backend.submit_kwargs
    return contextlib.nullcontext(Cluster(backend.client, say, patience, options))


class Cluster:
    """It waits `patience` seconds for a first worker, or for ever if that is 0."""

    def __init__(self, client: Any, say: Say, patience: float, options: dict[str, Any]) -> None:
        self._client, self._say, self._patience, self._options = client, say, patience, options

    def wait_for_workers(self) -> int:
        with _explained():
            if not self._client.nthreads():
                self._say("Waiting for the Dask cluster's first worker")
                # A cluster that adapts starts workers only when it has a task.
                probe = self._client.submit(time.sleep, 0, pure=False)
                try:
                    probe.result(timeout=self._patience or None)
                except TimeoutError:
                    raise InputError(
                        f"The Dask cluster has no worker after {self._patience:g} s. Start some "
                        "with `dask worker ADDRESS --nthreads 1`, or wait until they have started."
                    ) from None
            threads = list(self._client.nthreads().values())
        if sum(threads) > len(threads):
            self._say(
                "A Dask worker runs one part at a time. To use every core, start a worker for "
                "each, with --nthreads 1 or threads_per_worker=1."
            )
        return max(len(threads), 1)

    def spread(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], most: int | None = None
    ) -> Generator[Any, None, None]:
        """Results as they finish, fetched one at a time. Dask runs a lost worker's tasks again."""

        # Dask sends an inner function's code, and the rest is bytes. So the scheduler needs none of
        # our modules, and a worker that lacks one says so.
        def simulate(parcel: bytes, task: bytes) -> Any:
            return pickle.loads(parcel)(pickle.loads(task))

        waiting, running = list(reversed(tasks)), set[Any]()
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        with _explained(), contextlib.ExitStack() as stack:
            # Data that are scattered are lost with their worker. A task's result is made again.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                parcel = self._submit("study", bytes, packed(Parcel(function)))
            stack.callback(lambda: [each.release() for each in (parcel, *running)])
            count = 1
            while waiting or running:
                count, before = len(self._client.nthreads()), count
                if before and not count:
                    self._say("The Dask cluster has no workers left. Waiting for more")
                while waiting and len(running) < (most or max(count, 1) * _TASKS_FOR_EACH_WORKER):
                    future = self._submit("part", simulate, parcel, packed(waiting.pop()))
                    running.add(future)
                    future.add_done_callback(finished.put)
                try:
                    future = finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
                except queue.Empty:
                    continue
                yield future.result()
                running.remove(future)
                future.release()

    def _submit(self, name: str, *call: Any) -> Any:
        return self._client.submit(*call, **self._options | {"key": f"{name}-{uuid.uuid4().hex}"})


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except distributed.KilledWorker:
        raise WorkerDiedError(
            "One part was running on several Dask workers when they died, perhaps for lack of "
            "memory. Give them a higher --memory-limit."
        ) from None
    except ModuleNotFoundError as error:
        raise InputError(
            f"A Dask worker lacks the module {error.name}. Install on each worker the same "
            "fishery-mse as here, and the packages that your plugins import."
        ) from None
    except (
        concurrent.futures.CancelledError,
        distributed.comm.CommClosedError,
        distributed.client.ClosedClientError,
    ):
        raise WorkerDiedError("The Dask scheduler was lost, or cancelled the run.") from None
