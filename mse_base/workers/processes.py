"""Running tasks through joblib, and the back end that is used unless the user chooses another.

It differs from joblib's usual one in three ways. Its workers are forked where that is safe, and so
start with the study and the kernels loaded. They are new for each run, so none holds a user's code
from before an edit. And they end with their parent.
"""

import concurrent.futures
import contextlib
import faulthandler
import gc
import multiprocessing
import os
import signal
import warnings
from collections.abc import Callable, Generator, Sequence
from typing import Any

from joblib import Parallel, ParallelBackendBase, delayed
from joblib.externals import loky
from threadpoolctl import threadpool_limits

from mse_base.workers.lifetime import WorkerDiedError, exit_with

_work: list[Callable[[Any], Any]] = []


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
        raise WorkerDiedError("A worker was killed, perhaps for lack of memory.") from None


def do_task(task: Any) -> Any:
    """In a worker of `Processes`, call the function that it was started with."""
    return _work[-1](task)


class Processes(ParallelBackendBase):
    """Each worker is given `function` once. If it is not forked, it is given `environment` too."""

    supports_retrieve_callback = True

    def __init__(
        self, function: Callable[[Any], Any], forks: bool, environment: dict[str, str]
    ) -> None:
        super().__init__(nesting_level=0)
        usual = multiprocessing.get_context("fork") if forks else loky.backend.get_context()
        self._context = _Remembering(usual)
        start = function, os.getpid(), _signals_handled()
        self._options = {"initargs": start, "env": None if forks else environment}

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def configure(self, n_jobs: int = 1, parallel: Any = None, **_: Any) -> int:
        self._pool = loky.ProcessPoolExecutor(
            n_jobs, context=self._context, initializer=_start_worker, **self._options
        )
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Any:
        try:
            future = self._pool.submit(func)
        except concurrent.futures.BrokenExecutor as error:
            # joblib submits from the pool's own thread, where an error would reach no one.
            future = concurrent.futures.Future()
            future.set_exception(error)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        return out.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        # The pool's own `kill_workers` races with the thread that hands out its tasks.
        for worker in self._context.made:
            with contextlib.suppress(OSError):
                if worker.is_alive():
                    os.kill(worker.pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    def terminate(self) -> None:
        self._pool.shutdown(wait=True)


class _Remembering:
    """A multiprocessing context that lists the processes made with it."""

    def __init__(self, context: Any) -> None:
        self._context, self.made = context, list[Any]()

    def Process(self, **options: Any) -> Any:
        self.made.append(self._context.Process(**options))
        return self.made[-1]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


def _signals_handled() -> list[int]:
    """Ctrl-C, and those notices of a job's end that this process would outlive."""
    notices = [getattr(signal, name, None) for name in ("SIGTERM", "SIGUSR1", "SIGUSR2")]
    return [signal.SIGINT, *(n for n in notices if n and signal.getsignal(n) != signal.SIG_DFL)]


def _start_worker(function: Callable[[Any], Any], parent: int, left_to_parent: list[int]) -> None:
    # The pool collects garbage every second, which would copy all that a fork has inherited.
    gc.freeze()
    threadpool_limits(1)
    # The pool would do this with sys.stderr, and die where that is not a real file.
    faulthandler.enable(2)
    # A terminal or Slurm signals every process. What follows is for the parent to decide.
    for each in left_to_parent:
        signal.signal(each, signal.SIG_IGN)
    exit_with(parent)
    _work.append(function)
