"""Write a run or a sweep as one HTML page that opens offline."""

import argparse

from mse.commands._arguments import SCORING_KEYS, add_overrides, add_result_folder, add_workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_folder(parser)
    add_overrides(parser, SCORING_KEYS, flags=["out", "procedure"])
    add_workers(parser)
    parser.add_argument("--out", metavar="FILE", help="the page; by default DIR/report.html")
    parser.add_argument(
        "--figures",
        choices=("png", "pdf", "svg"),
        help="also save each scenario's plots, in a folder beside the page",
    )
    parser.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="key=values",
        help="show P1 + P2 over these values of a rule's parameter, as `mse grid` scores them",
    )
    parser.add_argument("--procedure", metavar="LABEL", help="the procedure whose grid it is")


def run(arguments: argparse.Namespace) -> None:
    from mse.reporting.study_page.study_report import figures_folder, report

    options = ("out", "figures", "grid", "procedure", "partial", "workers")
    page = report(
        arguments.folder,
        *arguments.overrides,
        plugins=arguments.plugin,
        **{key: getattr(arguments, key) for key in options},
    )
    print(f"Report:  {page}")
    if arguments.figures:
        print(f"Figures: {figures_folder(page)}")
