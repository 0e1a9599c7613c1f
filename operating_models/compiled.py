"""How kernels are compiled: on first use, for one signature, once per source and processor."""

import contextlib
import functools
import inspect
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from operating_models.kernel_sources import digest, key_of

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it lets a replicate's place in the block change its last bits.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_LOCK_SECONDS = 120


def inline(function: Function) -> Function:
    """A function that is pasted into its callers. It counts no references, so makes no arrays."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """A function that only kernels call."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


class Kernel:
    """A Numba function that is loaded from the cache, or compiled, when first called."""

    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self.function, self.signature = function, signature
        self.key = key_of([Path(inspect.getfile(function))])
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self.machine_code(*arguments)

    @functools.cached_property
    def machine_code(self) -> Any:
        from filelock import FileLock
        from numba.core import event

        # Numba names its files after the function. So no other source or processor shares them.
        self.function.__qualname__ = f"{self.function.__name__}-{self.key}-{_processor()}"
        dispatcher = _cached(self.function)
        with contextlib.ExitStack() as held:
            if folder := dispatcher.stats.cache_path:
                # Jobs that start together take turns. Where locks do not work, Numba's own
                # atomic renames are what is left.
                with contextlib.suppress(OSError, NotImplementedError):
                    held.enter_context(FileLock(Path(folder, "kernels.lock"), _LOCK_SECONDS))
            held.enter_context(event.install_listener("numba:compile", _announcer()))
            dispatcher.compile(self.signature)
            if folder and dispatcher.stats.cache_misses:
                self._clear_outdated(Path(folder))
        dispatcher.disable_compile()
        return dispatcher

    def _clear_outdated(self, folder: Path) -> None:
        module = self.function.__module__.rpartition(".")[2]
        for file in folder.glob(f"{module}.{self.function.__name__}-*.nb[ic]"):
            if self.key not in file.name:
                with contextlib.suppress(OSError):
                    file.unlink()


def kernel(signature: str) -> Callable[[Function], Function]:
    """Compile a function that Python calls, such as `@kernel("void(f8[:,::1], f8)")`."""

    def decorate(function: Function) -> Function:
        return cast(Function, Kernel(function, signature))

    return decorate


@functools.cache
def _processor() -> str:
    from llvmlite import binding

    features = ""
    with contextlib.suppress(RuntimeError):  # LLVM cannot list those of some processors.
        features = binding.get_host_cpu_features().flatten()
    chosen = (numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.ENABLE_AVX)
    return digest(binding.get_process_triple(), binding.get_host_cpu_name(), features, repr(chosen))


def _cached(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the install nor the home folder can be written to.
        numba.config.CACHE_DIR = _scratch().name
        return numba.njit(cache=True, **_OPTIONS)(function)


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="mse-kernels-")


@functools.cache
def _announcer() -> Any:
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                print("Compiling kernels; each is kept for later runs.", file=sys.stderr)
            self.said = True

        def on_end(self, _: object) -> None:
            pass

    return Announcer()
