"""Arguments that several commands take, so that they are spelt and explained alike."""

import argparse
from collections.abc import Collection

SCORING_KEYS = "limits, f_limit, f_target, periods, metrics or objectives, in place of the run's"


def add_overrides(parser: argparse.ArgumentParser, about: str, flags: Collection[str] = ()) -> None:
    """`flags` are keys of `mse run` that this command takes as flags, which is easily missed."""

    def checked(override: str) -> str:
        key = override.partition("=")[0]
        if "=" in override and key in flags:
            raise argparse.ArgumentTypeError(f"write --{key} here, not {key}=")
        return override

    parser.add_argument(
        "overrides", nargs="*", default=[], type=checked, metavar="key=value", help=about
    )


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


def add_csv(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--csv", action="store_true", help="print every score, as CSV")


def add_stock_destination(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument("--out", metavar="DIR", required=required, help="the stock folder to write")
    parser.add_argument("--overwrite", action="store_true", help="replace the stock in DIR")
