"""What a script meets when it imports `mse`."""

import ast
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mse


def test_a_script_that_hides_a_package_is_told(tmp_path):
    (tmp_path / "procedures.py").touch()
    (tmp_path / "script.py").write_text("import mse")
    failed = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True
    )
    assert "procedures.py hides fishery-mse's `procedures` package" in failed.stderr


def test_every_public_name_is_there_and_documented():
    assert all(getattr(mse, name).__doc__ for name in mse.__all__)


def test_plots_can_be_imported_as_a_module():
    from mse.plots import projection

    assert projection is mse.plots.projection


@pytest.mark.parametrize(
    "call",
    [
        *(mse.Results, mse.rerun, mse.score, mse.report, mse.import_stock),
        lambda table: mse.grid(table, t=[1, 2]),
    ],
)
def test_a_table_in_place_of_a_folder_is_an_input_error(call):
    with pytest.raises(mse.InputError, match=r"Give the path of .*, not a DataFrame"):
        call(pd.DataFrame({"year": [2001]}))


def test_editors_see_every_public_name_where_it_is():
    imports = ast.walk(ast.parse(Path(mse.__file__).read_text(encoding="utf-8")))
    seen = {
        name.asname: node.module
        for node in imports
        if isinstance(node, ast.ImportFrom)
        for name in node.names
        if name.asname
    }
    assert seen == mse._HOMES | {"plots": "mse"}
