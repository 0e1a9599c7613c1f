"""Score a grid of values for a rule that only watches, from one stored run."""

import argparse

from mse.commands._arguments import add_csv, add_overrides, add_printed_file, add_result_folder
from mse.commands._output import print_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_folder(parser)
    add_overrides(
        parser,
        'values to try, as "threshold=range(5,25)" or t=0,1,2; limits, periods or metrics',
        flags=["procedure"],
    )
    add_csv(parser)
    add_printed_file(parser)
    parser.add_argument("--procedure", metavar="LABEL", help="which of the run's procedures")
    parser.add_argument(
        "--statistic", default="p1_plus_p2", metavar="NAME", help="what the best rule is best at"
    )


def run(arguments: argparse.Namespace) -> None:
    from mse.rule_grids.replay import grid
    from mse.rule_grids.views import grid_lines
    from mse.scoring.storing import as_csv

    table = grid(
        arguments.folder,
        *arguments.overrides,
        procedure=arguments.procedure,
        statistic=arguments.statistic,
        plugins=arguments.plugin,
        partial=arguments.partial,
    )
    if arguments.csv:
        print_csv(as_csv(table))
    else:
        chosen = any(each.startswith("metrics=") for each in arguments.overrides)
        print("\n".join(grid_lines(table, arguments.statistic, chosen)))
