"""What commands print: in UTF-8 down a pipe, or into the file that `--out` names."""

import argparse
import codecs
import contextlib
import io
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

from mse_base.errors import require
from mse_base.portable import check_name, for_spreadsheets


def set_up_streams() -> None:
    """Windows would give a pipe or a file its code page, which lacks most letters."""
    streams = [each for each in (sys.stdout, sys.stderr) if isinstance(each, io.TextIOWrapper)]
    narrow = [each for each in streams if codecs.lookup(each.encoding).name != "utf-8"]
    free = not os.environ.get("PYTHONIOENCODING")
    for stream in narrow:
        encoding = "utf-8" if free and not stream.isatty() else None
        stream.reconfigure(encoding=encoding, errors="backslashreplace")
        if encoding:
            # For workers, in which a plugin may print.
            os.environ["PYTHONIOENCODING"] = encoding


def print_csv(table: bytes) -> None:
    """A program at the end of a pipe wants no byte-order mark, but a new file may go to Excel."""
    text = table.decode("utf-8-sig")
    with contextlib.suppress(OSError, AttributeError):
        target = os.fstat(sys.stdout.fileno())
        new_file = stat.S_ISREG(target.st_mode) and not target.st_size
        if new_file and sys.stdout.encoding == "utf-8" and not text.isascii():
            text = for_spreadsheets(text.encode()).decode()
    sys.stdout.write(text)


@contextlib.contextmanager
def printing(arguments: argparse.Namespace) -> Iterator[None]:
    """With `--out`, a command that only prints fills a file. Its suffix chooses CSV or JSON."""
    if (given := getattr(arguments, "printed_to", None)) is None:
        yield
        return
    from mse_base.atomic import written_whole

    file = Path(given).expanduser()
    forms = {f".{form}": form for form in ("csv", "json") if form in arguments}
    suffix = file.suffix.lower()
    require(
        suffix in (".txt", *forms),
        f"This command writes one file, so out must end in {' or '.join(['.txt', *forms])}.",
    )
    check_name(file)
    require(not file.is_dir(), f"Cannot write {file}: it is a folder.")
    require(file.parent.is_dir(), f"There is no folder {file.parent} for {file.name}.")
    require(not _is_read(file, arguments), f"This command reads {file}. Choose another out.")
    if suffix in forms:
        setattr(arguments, forms[suffix], True)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        yield
    content = printed.getvalue().encode(errors="backslashreplace")
    with written_whole(file) as draft:
        draft.write_bytes(for_spreadsheets(content) if suffix == ".csv" else content)
    print(f"Wrote {file}.", file=sys.stderr)


def _is_read(file: Path, arguments: argparse.Namespace) -> bool:
    values = [value for key, value in vars(arguments).items() if key != "printed_to"]
    words = [each for value in values for each in (value if isinstance(value, list) else [value])]
    names = {name for each in map(str, words) for name in (each, each.partition("=")[2])}
    return file.exists() and any(os.path.lexists(name) and file.samefile(name) for name in names)
