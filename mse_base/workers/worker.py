"""One process that does tasks for this one, over a pipe of its own.

The workers of the usual pools share a pipe. If one is killed halfway through a long answer, the
others keep the pipe open and the pool waits for the rest for ever. A pipe of its own just ends.
"""

import contextlib
import faulthandler
import gc
import multiprocessing.connection
import os
import pickle
import signal
import traceback
from collections.abc import Callable
from typing import Any

import cloudpickle
from joblib.externals import loky
from threadpoolctl import threadpool_limits

from mse_base.workers.lifetime import WorkerDiedError, exit_with

_work: list[Callable[[Any], Any]] = []


def do_task(task: Any) -> Any:
    """In a worker, call the function that it was started with."""
    return _work[-1](task)


class Worker:
    """It is given `function` once. If it is not forked, it is given `environment` too."""

    def __init__(
        self, function: Callable[[Any], Any], forks: bool, environment: dict[str, str]
    ) -> None:
        # Unlike multiprocessing's "spawn", loky's does not run the user's script again.
        context: Any = multiprocessing.get_context("fork") if forks else loky.backend.get_context()
        self._pipe, far_end = multiprocessing.connection.Pipe()
        with far_end:
            start = far_end, function, os.getpid(), _signals_handled()
            options = {} if forks else {"env": environment}
            self._process = context.Process(target=_serve, args=start, **options)
            self._process.start()

    def ask(self, call: Callable[[], Any]) -> Any:
        """What `call` returns or raises there."""
        question = cloudpickle.dumps(call)
        try:
            self._pipe.send_bytes(question)
            if self._pipe not in multiprocessing.connection.wait(
                [self._pipe, self._process.sentinel]
            ):
                raise EOFError
            answer = self._pipe.recv_bytes()
        except (EOFError, OSError):
            raise WorkerDiedError from None
        outcome, where = pickle.loads(answer)
        if where:
            raise outcome from InWorkerError(where)
        return outcome

    def kill(self) -> None:
        with contextlib.suppress(OSError):
            if self._process.is_alive():
                os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    def dismiss(self) -> None:
        """Let it end by itself, so that what it has printed or written is not lost."""
        with self._pipe, contextlib.suppress(OSError):
            if self._process.is_alive():
                self._pipe.send_bytes(b"")

    def join(self) -> None:
        self._process.join()


class InWorkerError(Exception):
    """The worker's traceback, which a pickled exception leaves behind."""


def _signals_handled() -> list[int]:
    """Ctrl-C, and those notices of a job's end that this process would outlive."""
    notices = [getattr(signal, name, None) for name in ("SIGTERM", "SIGUSR1", "SIGUSR2")]
    return [signal.SIGINT, *(n for n in notices if n and signal.getsignal(n) != signal.SIG_DFL)]


def _serve(
    pipe: Any, function: Callable[[Any], Any], parent: int, left_to_parent: list[int]
) -> None:
    # A terminal or Slurm signals every process. What follows is for the parent to decide.
    for each in left_to_parent:
        signal.signal(each, signal.SIG_IGN)
    exit_with(parent)
    # Searching for garbage would copy all that a fork has inherited.
    gc.freeze()
    threadpool_limits(1)
    faulthandler.enable(2)
    if hasattr(os, "register_at_fork"):
        # A process that a plugin starts must not hold the pipe open after this one has died.
        os.set_inheritable(pipe.fileno(), False)
        os.register_at_fork(after_in_child=pipe.close)
    _work.append(function)
    with contextlib.suppress(EOFError, OSError):
        while question := pipe.recv_bytes():
            pipe.send_bytes(_answer(question))


def _answer(question: bytes) -> bytes:
    try:
        return bytes(cloudpickle.dumps((pickle.loads(question)(), None)))
    except BaseException as error:
        return bytes(cloudpickle.dumps((_sendable(error), f"\n{traceback.format_exc()}")))


def _sendable(error: BaseException) -> BaseException:
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error
