"""The `mse` command. Each module of `mse.commands` is one subcommand."""

import argparse
import atexit
import errno
import gc
import importlib
import os
import stat
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mse.commands._output import printing, set_up_streams
from mse.commands._parser import Parser
from mse_base.errors import InputError, InputWarning, unknown
from mse_base.portable import length_advice
from mse_base.workers import WorkerDiedError, limit_threads

_ORDER = ("run", "score", "report", "tune", "grid", "advise", "list", "describe", "fit", "import")
_RESUME = "The finished parts of a run are kept: the same command carries on from them."


def main(argv: Sequence[str] | None = None) -> int:
    limit_threads()
    if argv is None:
        # Searching the libraries' objects for garbage, as they load and at exit, is slow and idle.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        set_up_streams()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _warner(warnings.showwarning)
            _dispatch(list(sys.argv[1:] if argv is None else argv))
            print(end="", flush=True)
    except KeyboardInterrupt:
        return _fail(f"Stopped. {_RESUME}", 130)
    except WorkerDiedError as error:
        return _fail(f"{error} {_RESUME}", 1)
    except OSError as error:
        if _is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = os.strerror(error.errno) if error.errno else str(error)
        place = f": {error.filename}" if error.filename else ""
        mend = f"Make room. {_RESUME}" if full else length_advice(error)
        return _fail(f"{cause}{place}. {mend}".rstrip(), 1)
    except InputError as error:
        return _fail(str(error), 2)
    except Exception as error:
        if not getattr(error, "explains_itself", False):
            raise
        return _fail(str(error), 1)
    return 0


def _dispatch(argv: list[str]) -> None:
    files = (Path(__file__).parent / "commands").glob("[a-z]*.py")
    modules = {file.stem.rstrip("_"): f"mse.commands.{file.stem}" for file in files}
    if not argv or argv[0] in ("-h", "--help", "help"):
        return _print_help(modules)
    if argv[0] == "--version":
        from importlib import metadata

        return print(f"fishery-mse {metadata.version('fishery-mse')}")
    if argv[0] not in modules:
        raise unknown("command", argv[0], sorted(modules), "`mse --help` shows them all.")
    command = importlib.import_module(modules[argv[0]])
    parser = Parser(
        f"mse {argv[0]}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.add_arguments(parser)
    arguments = parser.read(argv[1:])
    from mse.config.origins import naming_files

    with printing(arguments), naming_files(argv[1:]):
        command.run(arguments)


def _print_help(modules: dict[str, str]) -> None:
    print("usage: mse COMMAND ...\n\nManagement strategy evaluation for fisheries.\n")
    for name in [*(each for each in _ORDER if each in modules), *sorted(modules.keys() - _ORDER)]:
        summary = importlib.import_module(modules[name]).__doc__ or ""
        print(f"  {name:<13}{summary.splitlines()[0]}")
    print("\n`mse COMMAND --help` says more. Start with `mse run`.")


def _is_closed_pipe(error: OSError) -> bool:
    """Windows calls a write to one an invalid argument."""
    invalid = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    wrote = invalid and stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return wrote or isinstance(error, BrokenPipeError)


def _warner(usual: Any) -> Any:
    said = set()

    def show(message: Any, category: type[Warning], *details: Any) -> None:
        if not issubclass(category, InputWarning):
            usual(message, category, *details)
        elif str(message) not in said:
            said.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    return show


def _fail(message: str, status: int) -> int:
    print(message, file=sys.stderr)
    return status
