"""The hidden files that a killed job leaves half written."""

import errno

import pytest
from stored_runs import SMALL, fingerprints

import mse
from mse_base.atomic import clear_finished_drafts, written_whole


def leave_draft(folder, name):
    draft = folder / f".{name}.0123456789ab.tmp"
    draft.write_text("half")
    return draft


@pytest.fixture
def folder(tmp_path):
    return mse.run(*SMALL, out=tmp_path / "r [1]").folder


def test_a_finished_run_keeps_no_draft_of_any_of_its_files(folder):
    whole = fingerprints(folder)
    for file in (folder / name for name in whole):
        leave_draft(folder if file.parent.name == "trajectories" else file.parent, file.name)
    assert len(fingerprints(folder)) == 2 * len(whole)
    mse.run(*SMALL, out=folder)
    assert fingerprints(folder) == whole


def test_overwriting_removes_the_drafts_of_the_run_before(folder):
    for name in ("part-007-00009000.parquet", "report.html"):
        leave_draft(folder, name)
    mse.run(*SMALL, seed=2, overwrite=True, out=folder)
    assert not list(folder.glob(".*"))


def test_users_hidden_files_and_unfinished_work_stay(folder):
    mine = folder / ".scores.csv.mine.tmp"
    mine.write_text("notes")
    being_written = leave_draft(folder, "report.html")
    mse.run(*SMALL, out=folder)
    assert set(folder.glob(".*")) == {mine, being_written}


@pytest.mark.parametrize("on_nfs", [False, True])
def test_a_job_carries_on_when_another_finishes_its_file_and_clears_its_draft(tmp_path, on_nfs):
    target = tmp_path / "scores.csv"
    with written_whole(target) as draft:
        draft.write_text("half")
        target.write_text("whole")
        clear_finished_drafts(tmp_path)
        if on_nfs:
            raise OSError(errno.ESTALE, "Stale file handle")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["whole"]


@pytest.mark.parametrize(
    ("code", "there"), [(errno.ENOSPC, ["old"]), (errno.ENOENT, ["old"]), (errno.ESTALE, [])]
)
def test_any_other_failure_to_write_is_raised(tmp_path, code, there):
    for text in there:
        (tmp_path / "scores.csv").write_text(text)
    with pytest.raises(OSError, match="failed"), written_whole(tmp_path / "scores.csv") as draft:
        draft.write_text("half")
        raise OSError(code, "failed")
    assert [file.read_text() for file in tmp_path.iterdir()] == there
