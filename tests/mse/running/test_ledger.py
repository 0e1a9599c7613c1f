"""What is summed while a run is in memory is what would be read from its Parquet."""

import shutil

import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import mse
from mse.reporting.runs.scored_runs import ScoredRun
from mse.store.stored import StoredResults

# Enough replicates for parts of several blocks, and for a group to meet many of them.
STUDY = {"replicates": 11_300, "years": 4, "only": ["mean", "poor"], "periods": ["all", "last2"]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("ledger") / "run"
    objectives = ["risk3[ssb15, last2] <= 0.05"]
    return mse.run(**STUDY, objectives=objectives, workers=2, report=False, out=out).folder


def outline(folder, **scoring):
    return ScoredRun.of(StoredResults(folder), scoring, partial=False).outline.arrays


def test_the_scores_are_those_of_the_parquet_to_the_last_bit(folder):
    stored = pd.read_parquet(folder / "scores.parquet")
    assert_frame_equal(stored, mse.score(folder), check_exact=True)


@pytest.mark.parametrize("damage", [b"", b"\xff" * 64])
def test_so_is_the_outline_which_is_made_again_if_it_is_damaged(folder, tmp_path, damage):
    copy = shutil.copytree(folder, tmp_path / "copy")
    whole = (copy / "outline.parquet").read_bytes()
    (copy / "outline.parquet").write_bytes(damage and whole[:2000] + damage + whole[2064:])
    kept, read = outline(folder), outline(copy)
    assert list(kept) == list(read)
    assert {"quantiles", "quadrants", "totals", "p1"} <= {key[0] for key in kept}
    for key, array in kept.items():
        assert_array_equal(array, read[key], str(key))


def test_a_report_reads_no_trajectory_unless_its_limits_are_new(folder, tmp_path, monkeypatch):
    assert ("quadrants", "poor", "no_limit", "ssb30") in outline(folder, limits=["ssb30"])
    monkeypatch.delattr(StoredResults, "blocks")
    assert "Kobe plots" in mse.report(folder, out=tmp_path / "page.html").read_text("utf-8")


def test_a_run_reads_back_only_what_its_roc_curves_need(tmp_path, monkeypatch):
    read, blocks = set(), StoredResults.blocks

    def watched(self, part, columns, procedures):
        read.update(columns)
        return blocks(self, part, columns, procedures)

    monkeypatch.setattr(StoredResults, "blocks", watched)
    mse.run(replicates=20, only=["mean"], out=tmp_path / "run")
    assert read == {"signal", "ssb", "statistic"}


def test_the_page_is_the_same_on_any_workers_and_says_what_does_not_exist(tmp_path):
    with pytest.warns(mse.InputWarning, match="does not exist"):
        folder = mse.run(replicates=20, f_limit="f1", periods="each", out=tmp_path / "run").folder
        pages = [mse.report(folder, out=tmp_path / f"{n}.html", workers=n) for n in (1, 2)]
    assert pages[0].read_bytes() == pages[1].read_bytes()
    assert "f1 does not exist for this stock" in pages[0].read_text("utf-8")
