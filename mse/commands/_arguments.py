"""Arguments that several commands take, so that they are spelt and explained alike."""

import argparse
from collections.abc import Collection

SCORING_KEYS = "limits, f_limit, f_target, periods, metrics or objectives, in place of the run's"


def also_as_keys(parser: argparse.ArgumentParser, *flags: str) -> None:
    """These flags may be written `name=value`, as the keys of `mse run` are."""
    parser.set_defaults(keys=(*(parser.get_default("keys") or ()), *flags))


def add_overrides(parser: argparse.ArgumentParser, about: str, flags: Collection[str] = ()) -> None:
    """`flags` are keys of `mse run` that this command has as flags."""
    parser.add_argument("overrides", nargs="*", default=[], metavar="key=value", help=about)
    also_as_keys(parser, *flags)


def add_run_destination(parser: argparse.ArgumentParser) -> None:
    """For the commands whose config has these keys. `run_overrides` hands them on."""
    parser.add_argument("--out", metavar="DIR", help="the same as out=DIR")
    parser.add_argument("--overwrite", action="store_true", help="the same as overwrite=true")


def run_overrides(arguments: argparse.Namespace) -> list[str]:
    out = [] if arguments.out is None else [f"out={arguments.out}"]
    return [*arguments.overrides, *out, *(["overwrite=true"] if arguments.overwrite else [])]


def add_printed_file(parser: argparse.ArgumentParser) -> None:
    """For the commands that only print. `_output.printing` fills the file."""
    about = "write to this file instead of the screen"
    parser.add_argument("--out", dest="printed_to", metavar="FILE", help=about)
    also_as_keys(parser, "out")


def add_plugins(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE",
        help="a file of your own rules or statistics",
    )


def add_config_dir(parser: argparse.ArgumentParser, *short: str) -> None:
    about = "your own configs, as DIR/study/NAME.yaml"
    parser.add_argument("--config-dir", *short, metavar="DIR", help=about)


def add_result_folder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder of a run or a sweep")
    add_plugins(parser)
    parser.add_argument("--partial", action="store_true", help="use an unfinished run as it is")


def add_workers(parser: argparse.ArgumentParser) -> None:
    about = "processes; by default one for each core"
    parser.add_argument("--workers", type=int, metavar="N", help=about)
    also_as_keys(parser, "workers")


def add_csv(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--csv", action="store_true", help="print every score, as CSV")


def add_stock_destination(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument("--out", metavar="DIR", required=required, help="the stock folder to write")
    parser.add_argument("--overwrite", action="store_true", help="replace the stock in DIR")
    also_as_keys(parser, "out", "overwrite")
