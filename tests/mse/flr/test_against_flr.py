"""Invented stocks, with the results that FLR gave for them.

Each YAML file here holds the files of one case by name, and `expected.csv` is FLR's. See Kell and
others, "FLR: an open-source framework for the evaluation and development of management strategies".
"""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

HERE, TOLERANCE = Path(__file__).parent, 1e-5
POINTS = sorted(file.stem for file in HERE.glob("reference_points_*.yaml"))
PROJECTIONS = sorted({file.stem for file in HERE.glob("*.yaml")} - set(POINTS))


def unpack(case, folder):
    (folder / "stock").mkdir()
    for name, text in yaml.safe_load((HERE / f"{case}.yaml").read_text()).items():
        (folder / name).write_text(text)
    return pd.read_csv(folder / "expected.csv", index_col=0)


def test_no_case_is_lost():
    assert (len(PROJECTIONS), len(POINTS)) == (12, 2)


@pytest.mark.parametrize("case", PROJECTIONS)
def test_a_projection_is_flrs_in_every_year(command, tmp_path, case):
    expected = unpack(case, tmp_path)
    command("run", "study=study.yaml", "workers=1", "report=false", "out=run")
    found = pd.read_parquet("run/trajectories").set_index("year")
    assert found.index.tolist() == expected.index.tolist()
    assert_allclose(found[expected.columns], expected, TOLERANCE)


@pytest.mark.parametrize("case", POINTS)
def test_the_reference_points_are_flrs(command, tmp_path, case):
    expected = unpack(case, tmp_path)["value"].to_dict()
    described = command(*(tmp_path / "command.txt").read_text().split())
    found = json.loads(described.out)["reference_points"]
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=TOLERANCE)
