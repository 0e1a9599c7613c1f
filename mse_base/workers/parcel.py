"""A function on its way to workers that we did not start, and that may have several threads."""

import io
import os
import pickle
import sys
import threading
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from mse_base.errors import InputError
from mse_base.workers.lifetime import exit_with

# Warnings, the threads of BLAS and a plugin's globals belong to the process. So its threads take
# turns, or one task could change another's result.
TURN = threading.RLock()
_opened: dict[bytes, Callable[[Any], Any]] = {}


def packed(value: Any) -> bytes:
    """Pickled for any system, with the code of functions that a worker could not import."""
    content = io.BytesIO()
    _Packer(content).dump(value)
    return content.getvalue()


class _Packer(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # A Windows path cannot be made on Linux, and a laptop may well send work to a cluster.
        if isinstance(value, Path):
            return Path, (value.as_posix(),)
        return super().reducer_override(value)


class Parcel:
    """It is pickled once, and unpickled once in each worker. A child of `parent` ends with it."""

    def __init__(self, function: Callable[[Any], Any], parent: int | None = None) -> None:
        self._label, self._parent = os.urandom(16), parent
        try:
            self._content = packed(function)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"The study cannot be sent to the workers: {error}. Put the function that uses "
                "it in a plugin file, which is sent as text."
            ) from error

    def __call__(self, task: Any) -> Any:
        if self._parent and (sys.platform == "win32" or os.getppid() == self._parent):
            exit_with(self._parent)
        with TURN:
            if self._label not in _opened:
                _opened.clear()
                _opened[self._label] = pickle.loads(self._content)
            with threadpool_limits(1):
                return _opened[self._label](task)


def left_in(folder: str, function: Callable[[Any], Any], task: Any) -> Path:
    """The file that holds the function's answer, until it is `collected`."""
    file = Path(folder, uuid.uuid4().hex)
    file.write_bytes(packed(function(task)))
    return file


def collected(file: Path) -> Any:
    answer = pickle.loads(file.read_bytes())
    file.unlink()
    return answer
