"""Score stored results again, with any limits, periods, statistics or objectives."""

import argparse
import sys

from mse.commands._arguments import (
    SCORING_KEYS,
    add_csv,
    add_overrides,
    add_printed_file,
    add_result_folder,
    add_workers,
)
from mse.commands._output import print_csv

_TABLES = {
    "weighted": "only the weighted mean over the reference scenarios",
    "worst": "each score in the scenario where it is worst",
    "verdicts": "only the verdicts on the objectives",
    "roc": "ROC curves of each signal over its threshold",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_folder(parser)
    add_overrides(parser, SCORING_KEYS)
    add_csv(parser)
    add_printed_file(parser)
    table = parser.add_mutually_exclusive_group()
    table.add_argument("--against", metavar="PROCEDURE", help="paired differences from this one")
    for name, words in _TABLES.items():
        table.add_argument(f"--{name}", dest="show", action="store_const", const=name, help=words)
    parser.add_argument("--save", action="store_true", help="replace the folder's stored scores")
    add_workers(parser)


def run(arguments: argparse.Namespace) -> None:
    from mse.scoring.folders import score_folder
    from mse.scoring.planning.overrides import scoring_settings
    from mse.scoring.printing.views import scored_cautions, view_lines
    from mse.scoring.storing import as_csv

    show, against = arguments.show or "scores", arguments.against
    scored = score_folder(
        arguments.folder,
        scoring_settings(arguments.overrides, {}),
        show,  # type: ignore[arg-type]
        against,
        arguments.plugin,
        arguments.partial,
        arguments.save,
        arguments.workers,
    )
    if arguments.csv:
        print_csv(as_csv(scored.table))
        sys.stderr.writelines(f"{line}\n" for line in scored_cautions(scored))
    else:
        print("\n".join(view_lines(scored, show, against)))
