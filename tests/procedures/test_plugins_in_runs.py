"""Plugins and built-in rules in whole runs."""

import gc
import re
import shutil
import subprocess
import sys
import tomllib
import types

import numpy as np
import pandas as pd
import pytest
from places import EXAMPLES

import mse
from mse_base.first_names import came_first
from operating_models.stock_folder import listed_stocks, shipped_stocks
from procedures.registry import all_procedures
from procedures.rule import DECLARED

STOCK = "atlantic_menhaden_2012"
SMALL = {"stock": STOCK, "replicates": 30, "years": 6, "workers": 1, "report": False}
# Enough for two parts, so that both workers have one.
TWO_PARTS = SMALL | {"replicates": 2000, "years": 3, "workers": 2}


def command(folder, *arguments):
    settings = [f"{key}={str(value).lower()}" for key, value in TWO_PARTS.items()]
    return subprocess.run(
        [sys.executable, "-P", "-m", "mse", "run", *settings, "out=out", *arguments],
        cwd=folder,
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("stock", [each for each in shipped_stocks() if not listed_stocks(each)])
def test_every_built_in_runs_on_every_stock_as_it_comes(stock, tmp_path, monkeypatch):
    quick = {k: r for k, r in all_procedures().items() if r.built_in and "lengths" not in r.needs}
    monkeypatch.setitem(DECLARED, "procedure", quick)
    with pytest.warns(mse.InputWarning) as warned:
        rows = mse.run(procedure="all", out=tmp_path, **SMALL | {"stock": stock}).trajectories()
    left_out = {name for name in quick if came_first("procedure", name)}
    if left_out := left_out - set(rows.procedure):  # No F leaves so few spawners.
        said = "".join(str(each.message) for each in warned)
        assert left_out == {"f_threshold"} and re.search(r'"f(15|30)" does not exist', said)
    assert {"forty_ten", "iccat_swordfish", "constant_effort"} <= set(rows.procedure)
    assert (rows.tac >= 0).all() and np.isfinite(rows.ssb).all()
    assert not rows.advice_failed.any()


def test_the_example_works_in_a_file_called_procedures(tmp_path):
    shutil.copy(EXAMPLES / "my_rules.py", tmp_path / "procedures.py")
    rule = ["procedure=cut_when_low", "procedure.threshold=15"]
    done = command(tmp_path, "--plugin", "procedures.py", *rule)
    assert done.returncode == 0, done.stderr
    assert "2 workers" in done.stderr
    rows = pd.read_parquet(tmp_path / "out" / "trajectories")
    index, tac = (
        rows.pivot(index="replicate", columns="year", values=v) for v in ("index_jai", "tac")
    )
    expected = np.where((index[2012] + index[2013]) / 2 < 15, 100, 200)
    assert tac[2014].tolist() == expected.tolist()
    assert set(expected) == {100, 200}


def test_an_installed_package_offers_its_rule(tmp_path, monkeypatch):
    package = EXAMPLES / "rule_package"
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    info = tmp_path / "site" / "stepped_rules-1.0.0.dist-info"
    info.mkdir(parents=True)
    shutil.copy(package / "stepped_rules.py", info.parent)
    offered = project["entry-points"]["mse.procedures"] | {"broken": "absent_module"}
    entries = "".join(f"{name} = {target}\n" for name, target in offered.items())
    (info / "entry_points.txt").write_text(f"[mse.procedures]\n{entries}")
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: stepped-rules\nVersion: 1.0.0\n")
    monkeypatch.syspath_prepend(info.parent)
    with pytest.warns(mse.InputWarning, match="installed plugin broken"):
        rows = mse.run("procedure=stepped_f", out=tmp_path / "out", **TWO_PARTS).trajectories()
    assert len(rows) == 6000
    assert (rows.signal == (rows.statistic < 1)).all()


@pytest.mark.parametrize("start", ["fork", pytest.param("spawn", marks=pytest.mark.slow)])
def test_a_notebook_function_gives_the_same_on_two_workers(start, tmp_path, monkeypatch):
    if start == "spawn":  # Workers are started afresh once JAX is loaded.
        monkeypatch.setitem(sys.modules, "jax", sys.modules.get("jax") or types.ModuleType("jax"))
    notebook = {"__name__": "__main__", "mse": mse, "SHARE": 5.0}
    cell = "@mse.procedure\ndef noted(seen):\n    return mse.Advice(SHARE * seen.index()[:, -1])"
    exec(cell, notebook)
    procedures = {"function": notebook["noted"], "name": "noted", "file": "cut_when_low"}
    settings = TWO_PARTS | {"procedures": procedures, "plugins": EXAMPLES / "my_rules.py"}
    two = mse.run(out=tmp_path / "two", **settings).trajectories()
    one = mse.run(out=tmp_path / "one", **settings | {"workers": 1}).trajectories()
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert two.query("procedure == 'name'").tac.nunique() > 2000


def test_a_rule_for_one_replicate_matches_its_twin_on_arrays(tmp_path):
    def twin(seen):
        low = seen.index()[:, -1] < 30
        strikes = seen.memory["strikes"] = (seen.memory.get("strikes", 0) + 1) * low
        return mse.Advice(tac=np.where(strikes >= 3, 0.0, 200.0), signal=strikes >= 3)

    procedures = {"twin": twin, "own": {"name": "three_strikes", "threshold": 30}}
    plugin = EXAMPLES / "one_replicate_rule.py"
    rows = mse.run(procedures=procedures, plugins=plugin, out=tmp_path, **SMALL).trajectories()
    own, other = (rows[rows.procedure == label] for label in procedures)
    assert own.tac.tolist() == other.tac.tolist()
    assert set(own.tac) == {0, 200}


def test_a_plugin_that_raises_in_a_worker_fails_the_run_with_its_own_traceback(tmp_path):
    (tmp_path / "faulty.py").write_text(
        "from mse import Advice, procedure\n"
        "@procedure\n"
        "def faulty(seen):\n"
        "    return Advice(tac=1 / (2014 - seen.year))\n"
    )
    with pytest.raises(RuntimeError) as raised:
        mse.run(
            "procedure=faulty", plugins=tmp_path / "faulty.py", out=tmp_path / "out", **TWO_PARTS
        )
    for words in ('faulty.py", line 4', "ZeroDivisionError", "procedure faulty", "year 2014"):
        assert words in str(raised.value)
    assert "configured.py" not in str(raised.value)
    assert not (tmp_path / "out" / "scores.csv").exists()


def reachable(root, into_functions=True):
    """Every object that references lead to, short of the code of modules and classes."""
    found, waiting = {}, [root]
    while waiting:
        each = waiting.pop()
        if id(each) in found or isinstance(each, type | types.ModuleType):
            continue
        found[id(each)] = each
        if callable(each) and not into_functions:
            continue
        if isinstance(each, types.FunctionType):
            waiting += [*(each.__closure__ or ()), each.__defaults__]
        else:
            waiting += [each.base] if isinstance(each, np.ndarray) else gc.get_referents(each)
    return list(found.values())


def arrays(objects):
    return [each for each in objects if isinstance(each, np.ndarray) and each.dtype == float]


@pytest.mark.parametrize("stock", [STOCK, "gulf_menhaden_2011"])
@pytest.mark.parametrize("needs", [(), "shortcut"])
def test_nothing_within_reach_holds_the_truth_or_data_not_yet_released(stock, needs, tmp_path):
    values, kinds = {}, set()

    @mse.procedure(needs=needs, block=10)
    def prying(seen):
        objects = reachable(seen)
        kinds.update(type(each).__name__ for each in objects)
        values[seen.year] = np.concatenate([each.ravel() for each in arrays(objects)])
        return mse.Advice(tac=50.0)

    settings = SMALL | {"stock": stock, "replicates": 10, "procedures": [prying, "no_limit"]}
    rows = mse.run("survey.lag=2", out=tmp_path, **settings).trajectories()
    assert not {kind for kind in kinds if kind.endswith(("Population", "Stock", "Dynamics"))}
    assert not kinds & {"Scenario", "Draws", "Feed", "Record", "Status"}
    index = rows.filter(like="index_").columns[0]
    for year, within_reach in values.items():
        assert not np.isin(rows[["ssb", "biomass", "f"]], within_reach).any()
        released = (rows.year <= year - 2) & (rows.procedure == "prying")
        assert np.isin(rows[index][released], within_reach).all()
        assert not np.isin(rows[index][rows.year > year - 2], within_reach).any()


@pytest.mark.parametrize("stock", [STOCK, "gulf_menhaden_2011"])
@pytest.mark.parametrize("options", [{}, {"needs": "shortcut"}, {"sees_truth": True}])
@pytest.mark.filterwarnings("ignore:.*one answer")
def test_a_plugin_that_writes_to_every_array_it_is_given_changes_no_result(
    stock, options, tmp_path
):
    def results(name, spoils):
        @mse.procedure(name="meddling", **options)
        def meddling(seen):
            with pytest.raises(ValueError, match="read-only"):
                seen.index()[:] = 0
            for array in arrays(reachable(seen, into_functions=False)) * spoils:
                if array.flags.writeable:
                    array[...] = -1.0
            return mse.Advice(tac=50.0)

        procedures = [meddling, "index_ratio", "constant_f"]
        settings = SMALL | {"stock": stock, "procedures": procedures}
        return mse.run(out=tmp_path / name, **settings).trajectories()

    pd.testing.assert_frame_equal(
        results("clean", False), results("spoilt", True), check_exact=True
    )
