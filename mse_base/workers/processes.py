"""Running tasks through joblib, and the back end that is used unless the user chooses another.

It differs from joblib's usual one in four ways. Its workers are forked where that is safe, and so
start with the study and the kernels loaded. They are new for each run, so none holds a user's code
from before an edit. They end with their parent. And one may be killed at any moment.
"""

import atexit
import concurrent.futures
import queue
import threading
import warnings
from collections.abc import Callable, Generator, Sequence
from typing import Any

from joblib import Parallel, ParallelBackendBase, delayed
from joblib.externals import loky

from mse_base.workers.lifetime import WorkerDiedError
from mse_base.workers.worker import Worker


def through_joblib(
    backend: ParallelBackendBase, function: Callable[[Any], Any], tasks: Sequence[Any], workers: int
) -> Generator[Any, None, None]:
    """Results as they finish, or a few at a time from a back end that gives only lists."""
    calls = [delayed(function)(task) for task in tasks]
    options = {"n_jobs": workers, "backend": backend, "batch_size": 1}
    try:
        if not backend.supports_return_generator:
            with Parallel(**options) as parallel:
                for first in range(0, len(calls), 2 * workers):
                    yield from parallel(calls[first : first + 2 * workers])
            return
        # Our own workers' tasks are small, and all can wait in the queue.
        ahead = "all" if isinstance(backend, Processes) else "2 * n_jobs"
        results = Parallel(**options, pre_dispatch=ahead, return_as="generator_unordered")(calls)
        try:
            for result in results:  # noqa: UP028 (`yield from` would close it, with the warning)
                yield result
        finally:
            # joblib warns of tasks that are dropped. Whoever stops early has a reason of their own.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                results.close()
    except loky.process_executor.TerminatedWorkerError:
        raise WorkerDiedError from None


class Processes(ParallelBackendBase):
    """Each worker is made by `start`, and has a thread here that hands it one task at a time."""

    supports_retrieve_callback = True

    def __init__(self, start: Callable[[], Worker]) -> None:
        super().__init__(nesting_level=0)
        self._start = start
        self._waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._workers: list[Worker] = []
        self._threads: list[threading.Thread] = []

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def configure(self, n_jobs: int = 1, parallel: Any = None, **_: Any) -> int:
        # Python would wait at its exit for the workers of results that nobody read to the end.
        atexit.register(self._abandon)
        for _worker in range(n_jobs):
            self._workers.append(self._start())
        # Only now, as a thread's locks do not survive a fork.
        for worker in self._workers:
            self._threads.append(threading.Thread(target=self._feed, args=[worker], daemon=True))
            self._threads[-1].start()
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Any:
        future: concurrent.futures.Future[Any] = concurrent.futures.Future()
        future.add_done_callback(callback)
        self._waiting.put((func, future))
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        return out.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        for worker in self._workers:
            worker.kill()

    def terminate(self) -> None:
        for _thread in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join()
        for worker in self._workers:
            worker.dismiss()
        for worker in self._workers:
            worker.join()
        atexit.unregister(self._abandon)

    def _abandon(self) -> None:
        self.abort_everything()
        self.terminate()

    def _feed(self, worker: Worker) -> None:
        """The first failure ends the run, so nothing is handed out after it."""
        for call, future in iter(self._waiting.get, None):
            try:
                future.set_result(worker.ask(call))
            except BaseException as error:
                return future.set_exception(error)
