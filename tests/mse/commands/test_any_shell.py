"""What is typed and printed works alike in bash, cmd.exe and PowerShell, and with Excel."""

import codecs
import importlib
import io
import json
import os
import shlex
import sys
from pathlib import Path, PureWindowsPath

import pandas as pd
import pytest
from stored_runs import SMALL

from mse.commands._arguments import run_overrides
from mse.commands._output import set_up_streams
from mse.commands._parser import Parser
from mse.display.text import as_typed
from mse.store.folder import safe_name
from mse_base import atomic
from mse_base.errors import InputError
from mse_base.portable import check_name, length_advice

ONE = ("report=false", "replicates=5", "years=3", "only=[mean]")


def test_out_is_a_key_or_a_flag_for_every_command(command):
    command("template", "out=cod")
    command("template", "overwrite=true", "out=cod")
    command("run", "stock=cod", "procedure=no_limit", *SMALL, "--out", "a=b")
    command("rerun", "out=again", "a=b", "replicates=2")
    command("report", "again", "out=page.html")
    command("score", "again", "out=scores.csv")
    command("describe", "--out", "cod.json", "cod")
    assert not command("list", "stocks", "out=stocks.txt").out
    assert Path("page.html").exists() and "gulf_menhaden" in Path("stocks.txt").read_text()
    assert json.loads(Path("cod.json").read_text())["ssb"]
    assert set(pd.read_csv("scores.csv")["procedure"]) == {"no_limit"}
    assert "given twice" in command("template", "out=a", "--out", "b", status=2).err


@pytest.mark.parametrize("module", ["advise", "equilibrium", "fit", "grid", "import_", "tune"])
def test_the_other_commands_read_out_alike_in_both_forms(module):
    def read(*typed):
        parser = Parser(f"mse {module}")
        importlib.import_module(f"mse.commands.{module}").add_arguments(parser)
        arguments = parser.read(["first", *typed])
        return run_overrides(arguments) if module == "tune" else vars(arguments)

    assert read("out=a.txt") == read("--out", "a.txt") != read("out=b.txt")


def test_out_does_not_replace_what_the_command_reads(command):
    Path("data.txt").write_text("year,catch\n2020,1\n")
    assert "reads data.txt" in command("advise", "data.txt", "out=data.txt", status=2).err
    assert "must end in .txt or .json" in command("advise", "data.txt", "out=a.csv", status=2).err


def test_the_single_quotes_that_cmd_hands_on_are_dropped(command):
    assert "- ssb15" in command("run", "'limits=[ssb15]'", "--cfg", "job").out


def test_excel_and_pandas_read_names_in_any_script(command):
    command("run", *ONE, "procedure=no_limit", "procedure.label='Sør 鱈'", "out=r")
    stored = Path("r/scores.csv").read_bytes()
    assert stored.startswith(codecs.BOM_UTF8)
    assert set(pd.read_csv("r/scores.csv")["procedure"]) == {"Sør 鱈"}
    assert list(pd.read_csv("r/scores.csv")) == list(pd.read_parquet("r/scores.parquet"))
    # The fixture's stdout is a new file, as after `> scores.csv`.
    assert command("score", "r", "--csv").out.encode() == stored


def test_a_pipe_gets_utf8_whatever_the_code_page(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    set_up_streams()
    print("±鱈", end="", flush=True)
    assert pipe.buffer.getvalue().decode() == "±鱈"


def test_columns_that_are_never_known_are_left_out(command):
    printed = command("run", *ONE, "procedure=no_limit", "out=r").out
    assert "risk1 %" in printed and "P1" not in printed and "n/a" not in printed
    asked = " ".join(command("score", "r", "metrics=p1,aav").out.split())
    assert "P1 %" not in asked and "Left out, as n/a in every row: P1." in asked


@pytest.mark.parametrize("argument", ["a b", "it's", "x=[1,2]", "$HOME", 'a"b', "a\\b", "a&b"])
def test_a_printed_command_can_be_pasted(argument, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    assert shlex.split(as_typed(argument)) == [argument]
    monkeypatch.setattr(sys, "platform", "win32")
    assert as_typed(argument).startswith('"') or "$" in argument


@pytest.mark.parametrize("path", ["nul", r"C:\runs\Aux.2", r"a\b?\c", "run 12:30", r"a.\b"])
def test_a_name_that_windows_cannot_have_is_refused_there_and_never_made(path):
    with pytest.raises(InputError, match="on Windows"):
        check_name(PureWindowsPath(path))
    check_name(PureWindowsPath(r"\\server\share\..\console", safe_name(PureWindowsPath(path).name)))


def test_a_path_too_long_for_windows_is_called_that(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert "shorter path" in length_advice(FileNotFoundError(2, "", "runs/" * 60))
    assert not length_advice(FileNotFoundError(2, "", "runs"))


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "in use")] * 3, Path.replace

    def busy(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", busy)
    monkeypatch.setattr(atomic, "_BUSY_SECONDS", 60)
    with atomic.written_whole(tmp_path / "a") as draft:
        draft.write_text("new")
    assert (tmp_path / "a").read_text() == "new"
