"""How kernels are compiled: on first use, for their annotations, once per source and processor."""

import contextlib
import functools
import inspect
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
from llvmlite import binding
from numba.core import event

from mse_base.kernels.sources import digest, key_of

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it lets a replicate's place in the block change its last bits.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Python cannot call these, which saves compiling the way in.
_INNER = _OPTIONS | {"no_cpython_wrapper": True}
_LOCK_SECONDS = 120


def inline(function: Function) -> Function:
    """A function that is pasted into its callers. It counts no references, so makes no arrays."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_INNER)(function))


def subroutine(function: Function) -> Function:
    """A function that only kernels call."""
    return cast(Function, numba.njit(**_INNER)(function))


class Kernel:
    """A Numba function that is loaded from the cache, or compiled, when first called."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        self.function, self._options = function, _OPTIONS | options
        self.key = key_of([Path(inspect.getfile(function))])
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self.machine_code(*arguments)

    @functools.cached_property
    def machine_code(self) -> Any:
        from filelock import FileLock

        # Numba names its files after the function. So no other source or processor shares them.
        self.function.__qualname__ = f"{self.function.__name__}-{self.key}-{_processor()}"
        dispatcher = _cached(self.function, self._options)
        with contextlib.ExitStack() as held:
            if folder := dispatcher.stats.cache_path:
                # Jobs that start together take turns. Where locks do not work, Numba's own
                # atomic renames are what is left.
                with contextlib.suppress(OSError, NotImplementedError):
                    held.enter_context(FileLock(Path(folder, "kernels.lock"), _LOCK_SECONDS))
            held.enter_context(event.install_listener("numba:compile", _announcer()))
            dispatcher.compile(_argument_types(self.function))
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


def kernel(function: Function) -> Function:
    """A function that Python calls. It takes numbers, contiguous arrays and named tuples."""
    return cast(Function, Kernel(function))


def filling_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, and fills those it is given. It counts no references, which
    makes it quicker to compile and to call."""
    return cast(Function, Kernel(function, _nrt=False))


def _argument_types(owner: Any) -> tuple[Any, ...]:
    """Numba's types for a function's arguments, or a named tuple's fields."""
    hints = get_type_hints(owner, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def _numba_type(hint: Any) -> Any:
    if hint in (bool, int, float):
        return numba.typeof(hint())
    if hasattr(hint, "_fields"):
        return numba.types.BaseTuple.from_types(_argument_types(hint), hint)
    array, dimensions, *read_only = get_args(hint)
    (scalar,) = get_args(get_args(array)[1])
    return numba.types.Array(numba.from_dtype(scalar), dimensions, "C", readonly=bool(read_only))


@functools.cache
def _processor() -> str:
    features = ""
    with contextlib.suppress(RuntimeError):  # LLVM cannot list those of some processors.
        features = binding.get_host_cpu_features().flatten()
    chosen = (numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.ENABLE_AVX)
    return digest(binding.get_process_triple(), binding.get_host_cpu_name(), features, repr(chosen))


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install nor the home folder can be written to.
        numba.config.CACHE_DIR = _scratch().name
        return numba.njit(cache=True, **options)(function)


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="mse-kernels-")


@functools.cache
def _announcer() -> Any:
    class Announcer(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                print("Compiling kernels; each is kept for later runs.", file=sys.stderr)
            self.said = True

        def on_end(self, _: object) -> None:
            pass

    return Announcer()
