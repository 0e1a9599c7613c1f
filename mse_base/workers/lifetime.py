"""A worker ends when its parent does, and the parent is told when a worker has ended."""

import functools
import os
import sys
import threading
import time

_SECONDS_BETWEEN_LOOKS = 0.2


class WorkerDiedError(RuntimeError):
    def __init__(self, message: str = "A worker was killed, perhaps for lack of memory.") -> None:
        super().__init__(message)


@functools.cache
def exit_with(parent: int) -> None:
    """End this process when `parent` ends. One that is killed cannot stop its workers itself."""

    def watch() -> None:
        _wait_for(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _wait_for(parent: int) -> None:
    if sys.platform == "win32":
        # An orphan on Windows keeps the number of its dead parent, so it waits on a handle.
        import ctypes
        from ctypes import wintypes

        synchronize, for_ever, no_such_process = 0x00100000, 0xFFFFFFFF, 87
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.OpenProcess.restype = wintypes.HANDLE
        if handle := kernel.OpenProcess(synchronize, False, parent):
            kernel.WaitForSingleObject(wintypes.HANDLE(handle), wintypes.DWORD(for_ever))
        elif ctypes.get_last_error() != no_such_process:
            threading.Event().wait()  # The parent is there, but may not be watched.
    else:
        while os.getppid() == parent:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
