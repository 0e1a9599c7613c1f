"""Progress on stderr: a bar in a terminal, and a few plain lines in a log."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_LINES = 10
_SECONDS_BETWEEN_LINES = 2.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress(total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with each amount of work done."""
    if not sys.stderr.isatty():
        yield _Lines(total).advance
        return
    from rich.console import Console
    from rich.progress import Progress

    # No refreshing thread: a worker forked while it held stderr's lock would hang.
    options = {"auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
    with Progress(console=Console(stderr=True), transient=True, **options) as bar:  # type: ignore
        task = bar.add_task("Simulating", total=total)
        yield lambda amount: bar.update(task, advance=amount, refresh=True)


class _Lines:
    def __init__(self, total: int) -> None:
        self.total, self.done, self.lines = total, 0, 0
        self.started = self.last = time.monotonic()

    def advance(self, amount: int) -> None:
        self.done += amount
        now, due = time.monotonic(), self.done * _LINES // self.total
        if due == _LINES or (due > self.lines and now - self.last >= _SECONDS_BETWEEN_LINES):
            say(f"{self.done * 100 // self.total}% simulated after {now - self.started:.1f} s")
            self.lines, self.last = due, now
