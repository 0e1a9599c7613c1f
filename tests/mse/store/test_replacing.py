"""Whatever step fails, a folder ends with all of its old files or all of the new."""

import dataclasses
import errno
import itertools
import os
import shutil
import threading
from pathlib import Path

import pytest
from stored_runs import fingerprints

import mse
from mse.scoring.storing import stored_scores, write_scores
from mse.store.stored import StoredResults, open_runs
from mse_base import atomic
from mse_base.errors import InputError, InputWarning
from operating_models.stock_folder import load_stock

TINY = ["stock=gulf_menhaden_2011", "replicates=4", "years=3", "workers=1", "report=false"]
RUN = [*TINY, "procedure=constant_catch", "out=out"]
TUNE = ["tune", *RUN, "overwrite=true"]
FIT = ["fit", "gulf_menhaden_2011", "--out=out", "--overwrite"]
REPORT = ["report", "out", "--figures=svg"]
# What makes the folder, and what then replaces its files.
CASES = {
    "stock": (
        [["template", "--out=out", "--model=biomass", "--workbook"]],
        ["template", "--out=out", "--model=biomass", "--overwrite"],
    ),
    "fit": ([FIT], [*FIT, "shape=fox"]),
    "run": ([["run", *RUN]], ["run", *RUN, "seed=2", "overwrite=true"]),
    "tuning": ([[*TUNE, "procedure.tac=10,20,30"]], [*TUNE, "procedure.tac=15,25"]),
    "report": ([["run", *RUN], REPORT], [*REPORT, "limits=[ssb40]"]),
}


class Killed(BaseException):
    pass


class Disk:
    """Fails one change to the disk as Windows does for an open file, or all from there on."""

    def __init__(self, patch, step, kill):
        self.left, self.kill, self.struck = step, kill, False
        for name in ("replace", "unlink", "link"):
            patch.setattr(os, name, self.guarded(getattr(os, name)))

    def guarded(self, change):
        def attempt(path, *others, **options):
            self.left -= 1
            if self.left == -1 or (self.kill and self.struck):
                self.struck = True
                raise Killed if self.kill else PermissionError(errno.EACCES, "In use", str(path))
            return change(path, *others, **options)

        return attempt


def visible(folder="out"):
    return {name: digest for name, digest in fingerprints(folder).items() if not hidden(name)}


def hidden(name):
    return any(part.startswith(".") for part in Path(name).parts)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(atomic, "_PATIENCE_SECONDS", 0.0)


def replace_some(folder):
    with atomic.replacing(folder) as new:
        new.remove([folder / "last", folder / "dropped"])
        for name in ("changed", "deep/added", "last"):
            new.draft(folder / name).write_text("new")


def texts(folder):
    return {name: (folder / name).read_text() for name in visible(folder)}


OLD = dict.fromkeys(("changed", "dropped", "last", "mine"), "old")
NEW = dict.fromkeys(("changed", str(Path("deep/added")), "last"), "new") | {"mine": "old"}


def filled(folder):
    folder.mkdir()
    for name, text in OLD.items():
        (folder / name).write_text(text)
    return folder


def test_a_refusal_at_any_step_changes_nothing_or_does_not_matter(tmp_path):
    named = set()
    for step in itertools.count():
        folder = filled(tmp_path / str(step))
        with pytest.MonkeyPatch.context() as patch:
            disk = Disk(patch, step, kill=False)
            try:
                replace_some(folder)
            except InputError as error:
                named |= {name for name in OLD | NEW if f"{folder / name}: In use" in str(error)}
                assert sorted(file.name for file in folder.iterdir()) == list(OLD)
                assert texts(folder) == OLD
            else:
                assert texts(folder) == NEW
        if not disk.struck:
            break
    assert named == (OLD | NEW).keys() - {"mine"}


def test_a_kill_at_any_step_is_settled_though_the_settling_is_killed_too(tmp_path):
    ends = []
    for step in itertools.count():
        folder = filled(tmp_path / str(step))
        with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):
            disk = Disk(patch, step, kill=True)
            replace_some(folder)
            raise Killed
        assert texts(folder) in (OLD, NEW) or "last" not in texts(folder)
        while (folder / atomic.JOURNAL).exists():
            with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):
                Disk(patch, len(ends) % 2 + 1 if texts(folder) != NEW else 99, kill=True)
                atomic.recover(folder)
                raise Killed
        ends.append([OLD, NEW].index(texts(folder)))
        replace_some(folder)
        assert texts(folder) == NEW
        if not disk.struck:
            break
    assert ends == sorted(ends) and set(ends) == {0, 1}


def test_jobs_that_replace_the_same_files_at_once_all_succeed(tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "_PATIENCE_SECONDS", 60.0)
    for attempt in range(20):
        folder, done = filled(tmp_path / str(attempt)), []
        jobs = [
            threading.Thread(target=lambda f=folder, d=done: d.append(replace_some(f)))
            for _ in range(4)
        ]
        for act in (threading.Thread.start, threading.Thread.join):
            list(map(act, jobs))
        assert (len(done), texts(folder), fingerprints(folder).keys()) == (4, NEW, NEW.keys())


@pytest.mark.parametrize("case", CASES)
def test_each_command_makes_all_its_changes_in_one_replacement(command, monkeypatch, case):
    """Each rename of that replacement is failed in turn, and then the command is let finish."""
    before, after = CASES[case]
    for each in before:
        command(*each)
    Path("out/notes.txt").write_text("mine")
    old, finish, failures = visible(), atomic.Replacement._finish, []

    def finish_after_failing(replacement):
        moves = replacement._moves()
        if any(not hidden(os.path.relpath(path, "out")) for move in moves for path in move):
            assert not failures
            # The first two steps write the journal.
            for step, kill in itertools.product(range(2, 2 + len(moves)), (False, True)):
                with pytest.MonkeyPatch.context() as patch:
                    Disk(patch, step, kill)
                    with pytest.raises(Killed if kill else PermissionError):
                        finish(replacement)
                atomic.recover(replacement.folder)
                assert visible() == old
                failures.append(step)
        finish(replacement)

    monkeypatch.setattr(atomic.Replacement, "_finish", finish_after_failing)
    command(*after)
    assert len(failures) > 3
    assert fingerprints("out") == visible() != old
    assert Path("out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("before", "after", "file"),
    [
        (*CASES["stock"], "tables.xlsx"),
        (*CASES["fit"], "report.html"),
        (*CASES["run"], "scores.csv"),
        (*CASES["tuning"], "tried.csv"),
        ([["run", *RUN]], ["run", *RUN, "limits=[ssb40]"], "scores.csv"),
    ],
)
def test_a_file_open_in_excel_is_named_and_nothing_is_lost(command, before, after, file):
    command(*before[0])
    old, locked, replace = visible(), Path("out", file), os.replace

    def unless_open(source, target):
        if locked.resolve() in (Path(source).resolve(), Path(target).resolve()):
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", unless_open)
        said = command(*after, status=2).err
    assert said.splitlines()[-1].startswith(f"Cannot write {locked}: Access is denied")
    assert visible() == old
    command(*after)
    assert fingerprints("out") == visible() != old


def test_both_files_of_scores_change_together(command):
    results = mse.run(*RUN)
    old, scores = visible(), stored_scores(StoredResults("out"))
    for step in range(2, 6):
        with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError, match="scores"):
            Disk(patch, step, kill=False)
            write_scores(dataclasses.replace(scores, table=scores.table[:1]), results.folder)
        assert fingerprints("out") == old


def test_a_stock_whose_replacement_was_killed_opens_as_it_was(tmp_path):
    folder = mse.write_template(tmp_path / "stock")
    old = visible(folder)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):
        Disk(patch, 5, kill=True)
        mse.write_template(folder, "biomass", overwrite=True)
    assert not (folder / "stock.yaml").exists()
    shutil.copytree(folder, tmp_path / "moved")
    assert len(load_stock(tmp_path / "moved").ages) > 1
    assert visible(tmp_path / "moved") == old


FAILS = "import mse\n@mse.procedure\ndef rule(seen):\n    return mse.Advice(tac=1 / 0)\n"


def test_a_run_that_fails_leaves_the_one_that_it_was_to_overwrite(command):
    command("run", *RUN)
    old = fingerprints("out")
    Path("rule.py").write_text(FAILS)
    failing = ["--plugin=rule.py", "procedure=rule", "out=out", "overwrite=true"]
    command("run", *TINY, *failing, status=1)
    assert fingerprints("out") == old


def test_a_sweep_that_is_half_overwritten_is_not_scored_as_one(command, monkeypatch):
    sweep = ["run", "-m", *RUN, "seed=1,2", "overwrite=true"]
    command(*sweep, "procedure.tac=10")

    def stop(folder):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("mse.running.job.succeed", stop)
        command(*sweep, "procedure.tac=20", status=130)
    with pytest.warns(InputWarning, match="still holds the earlier run"):
        first, _ = open_runs("out")
    mse.store.folder.succeed(first.folder)
    assert "Run the sweep again" in command("score", "out", status=2).err
    command(*sweep, "procedure.tac=20")
    assert [run.procedure_settings("constant_catch")["tac"] for run in open_runs("out")] == [20, 20]


def test_a_journal_cannot_reach_outside_its_folder(tmp_path):
    folder = mse.write_template(tmp_path / "stock")
    (tmp_path / "mine").write_text("mine")
    (folder / atomic.JOURNAL).write_text('[["taken", "../mine"], ["stock.yaml", "x"]]')
    with pytest.raises(InputError, match="damaged"):
        load_stock(folder)
    assert (tmp_path / "mine").exists()
