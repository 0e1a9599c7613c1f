"""A stock that is built or fitted in Python runs as its folder would."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from stored_runs import SMALL, assert_same_bits, fingerprints, rows_of

import mse
from mse_base.reading.plain_yaml import read_yaml
from operating_models.stock_folder import load_stock
from operating_models.stock_folder.saving.writing import files_of

RULE = {"procedure": {"name": "constant_catch", "tac": 500}}
YEARS, AGES = range(2001, 2004), [1.0, 2.0]
ARRAYS = {
    "years": YEARS,
    "ages": AGES,
    "numbers": [[1000, 500], [900, 700], [1100, 800]],
    "natural_mortality": 0.2,
    "defaults": {"recruitment": {"sigma": 0.3}},
    "weight": np.array([[1.0, 2], [1, 3], [1, 4]]),
    "maturity": pd.Series([1.0, 0.5], index=[2, 1]),
    "f": np.array([[0.1, 0.01], [0.2, 0.02], [0.3, 0.03]]),
    "fleets": {"trawl": {"selectivity": np.array([0.5, 1])}, "line": {"selectivity": 1}},
}
pytestmark = pytest.mark.filterwarnings("ignore::mse.InputWarning")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_frames(value, folder):
    if isinstance(value, dict):
        return {key: with_frames(each, folder) for key, each in value.items()}
    file = folder / f"{value}.csv"
    return pd.read_csv(file) if isinstance(value, str) and file.exists() else value


def keys_of(folder):
    keys = read_yaml(folder / "stock.yaml")
    return with_frames(keys, folder) | {k: keys[k] for k in ("model", "units") if k in keys}


@pytest.mark.parametrize(
    "template", [{}, {"model": "biomass"}, {"structured": True}, {"model": "life_history"}]
)
def test_a_built_stock_gives_the_bits_of_its_folder(template):
    folder = mse.write_template("folder", **template)
    file = folder / "stock.yaml"
    file.write_text(file.read_text().replace("members: 200", "members: 3"))
    stock = mse.build_stock(**keys_of(folder))
    assert files_of(stock) == files_of(load_stock(folder))
    mse.run(*SMALL, stock=stock, out="built", **RULE)
    mse.run(*SMALL, stock=folder, out="saved", **RULE)
    assert rows_of("built").equals(rows_of("saved"))


def test_arrays_are_by_year_and_age_and_touch_no_file():
    observed = {"spring": [3, np.nan, 5], "autumn": pd.Series({2003: 9.0})}
    stock = mse.build_stock(**ARRAYS, indices=observed, surveys=list(observed))
    assert stock.ssb == pytest.approx([500 + 1000, 450 + 2100, 550 + 3200])
    assert stock.fleets[1].f.tolist() == [0.01, 0.02, 0.03]
    indices = [each.index for each in stock.surveys]
    np.testing.assert_array_equal(indices, [[3, np.nan, 5], [np.nan, np.nan, 9]])
    assert mse.describe(mse.build_stock(**ARRAYS)).history["ssb"].tolist() == stock.ssb.tolist()
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weight": np.ones((2, 3))}, "weight is 2 x 3, but needs rows for 3 years .* Transpose"),
        ({"weight": -np.ones((3, 2))}, r"weight, line 2 \(year 2001\), age 1: .* is negative"),
        ({"weight": [1, np.nan]}, "weight has a value that is missing"),
        ({"maturity": [0, 1, 1]}, "build_stock: maturity has 3 values, but there are 2 ages"),
        ({"f": {"trawl": [0.1, 0.2], "line": [0, 0, 0]}}, "f.trawl has 2 values"),
        ({"years": None}, "numbers is an array, which does not say its years"),
        ({"wieght": 1}, 'Did you mean "weight"'),
        ({"weight": "absent.csv"}, "There is no file absent.csv"),
        ({"areas": {"a": 0.5, "b": 0.9}}, r"^build_stock \(areas\)"),
    ],
)
def test_a_faulty_stock_is_refused_by_its_keyword(change, message):
    with pytest.raises(mse.InputError, match=message):
        mse.build_stock(**ARRAYS | change)


def test_the_run_of_a_fit_resumes_and_is_read_without_it():
    fit = mse.fit("gulf_menhaden_2011", bootstrap=3, out="saved")
    mse.run(*SMALL, stock="saved", out="of_folder", **RULE)
    mse.run(*SMALL, stock=fit, out="r", **RULE)
    assert rows_of("r").equals(rows_of("of_folder"))
    before = fingerprints("r")
    next(Path("r/trajectories").iterdir()).unlink()
    mse.run(*SMALL, stock=fit.stock, out="r", **RULE)
    assert fingerprints("r") == before
    with pytest.raises(mse.InputError, match="holds the results of a different run"):
        mse.run(
            *SMALL, stock=dataclasses.replace(fit.stock, msy=1.0 + fit.stock.msy), out="r", **RULE
        )

    Path("r").rename("moved")
    other = {"limits": ["0.123*ssbmsy"]}
    assert mse.score("moved", **other).equals(mse.score("of_folder", **other))
    assert "gulf_menhaden_2011" in mse.report("moved").read_text(encoding="utf-8")
    assert_same_bits(mse.rerun("moved", report=False).folder, "moved")


def test_two_stocks_of_one_name_stay_apart():
    small = mse.build_stock(**ARRAYS)
    large = mse.build_stock(**ARRAYS | {"numbers": 2 * small.numbers})
    crossed = mse.run("study=empty", *SMALL, axes={"stock": {"s": small, "l": large}}, **RULE)
    together = mse.run(*SMALL, stock={"s": small, "l": large}, procedure="no_limit")
    for results, column in ((crossed, "scenario"), (together, "population")):
        ssb = results.history().groupby(column)["ssb"].sum()
        assert ssb["l"] == pytest.approx(2 * ssb["s"])
    assert len(mse.score(together, limits=["ssb33"]))


def test_an_uninformative_fit_is_not_run():
    catch = np.full(20, 100.0)
    fit = mse.fit(pd.DataFrame({"year": range(2000, 2020), "catch": catch, "cpue": catch}))
    for stock in (fit, fit.stock):
        with pytest.raises(mse.InputError, match="Its fit is uninformative"):
            mse.run(*SMALL, stock=stock, **RULE)


def test_a_table_among_a_built_stocks_defaults_reaches_its_run():
    def recruits(**shift):
        stock = mse.build_stock(**ARRAYS | {"defaults": {"recruitment": {"sigma": 0, **shift}}})
        results = mse.run("years=2", replicates=2, report=False, stock=stock, procedure="no_limit")
        return results.trajectories()["recruitment"].iloc[0]

    assert recruits(shift=pd.Series({2004: 0.5, 2005: 0.5})) == pytest.approx(recruits() / 2)
