"""Write a stock folder to fill in with your own stock."""

import argparse

from mse.commands._arguments import add_stock_destination
from mse.display.text import as_typed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_stock_destination(parser)
    parser.add_argument(
        "--model",
        choices=("age", "biomass", "life_history"),
        default="age",
        help="numbers at age (the default), surplus production, or a stock with no assessment",
    )
    parser.add_argument(
        "--structured", action="store_true", help="two areas, and the keys for sexes and seasons"
    )
    parser.add_argument("--workbook", action="store_true", help="one .xlsx in place of CSV files")


def run(arguments: argparse.Namespace) -> None:
    from operating_models.stock_folder.saving.template import write_template

    folder = write_template(
        arguments.out,
        arguments.model,
        workbook=arguments.workbook,
        overwrite=arguments.overwrite,
        structured=arguments.structured,
    )
    print(f"Wrote a made-up stock to {folder}. Put in your own values, starting with stock.yaml.")
    print(f"Then check it: mse describe {as_typed(str(folder))}")
