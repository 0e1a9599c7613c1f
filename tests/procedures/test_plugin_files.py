"""Loading a user's file, and knowing a user's code again."""

import pickle
import subprocess
import sys

import pytest

from mse_base.errors import InputError, InputWarning
from procedures.registry import find, load_plugin
from procedures.running.configured import configure
from procedures.running.made_up import try_procedure

HEAD = "from procedures.advice import Advice\nfrom procedures.rule import procedure\n"


def write(path, name, tac=7, encoding="utf-8", before=""):
    text = (
        f'{HEAD}{before}@procedure\ndef {name}(seen):\n    "Pêche"\n    return Advice(tac={tac})\n'
    )
    path.write_text(text, encoding=encoding, newline="\r\n")
    return path


@pytest.mark.parametrize("file", ["procedures.py", "numpy.py", "mes règles v1.2.txt"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*both define")
def test_a_file_may_have_any_name_and_encoding(tmp_path, file, encoding):
    path_before = list(sys.path)
    load_plugin(write(tmp_path / file, "anyhow", encoding=encoding))
    assert try_procedure("anyhow").tac == 7
    assert find("procedure", "anyhow").doc == "Pêche"
    assert sys.path == path_before


def test_a_file_runs_once_until_it_is_edited(tmp_path, capsys):
    file = write(tmp_path / "rules.py", "edited", before="print('ran')\n")
    load_plugin(file)
    load_plugin(file)
    assert capsys.readouterr().out == "ran\n"
    first = configure("edited").sources
    load_plugin(write(file, "edited", tac=8))
    assert try_procedure("edited").tac == 8
    assert configure("edited").sources != first
    load_plugin(write(file, "renamed"))
    with pytest.raises(InputError, match='Unknown procedure "edited"'):
        configure("edited")


def test_a_worker_runs_the_text_that_was_loaded(tmp_path):
    file = write(
        tmp_path / "rules.py", "sent", before="import threading\nlock = threading.Lock()\n"
    )
    load_plugin(file)
    sent = pickle.dumps(configure("sent"))
    file.unlink()
    worker = "import pickle, sys; print(pickle.load(sys.stdin.buffer).decide(None).tac)"
    done = subprocess.run(
        [sys.executable, "-c", worker], input=sent, capture_output=True, check=True
    )
    assert done.stdout.strip() == b"7"


def test_two_files_with_one_name_are_pointed_out(tmp_path):
    load_plugin(write(tmp_path / "a.py", "twice", tac=1))
    with pytest.warns(InputWarning, match='both define "twice"'):
        load_plugin(write(tmp_path / "b.py", "twice", tac=2))
    assert try_procedure("twice").tac == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rule <- function(x) {\n", "line 3: this is not valid Python"),
        ("1 / 0\n", "line 3: ZeroDivisionError"),
        ("import beside_it\n", "only installed packages"),
        ("raise SystemExit\n", "SystemExit"),
        ("\0\1", "bad.py"),
        ("@procedure\ndef constant_catch(seen): ...\n", "line 3: .*built-in procedure"),
    ],
)
def test_a_broken_file_is_refused_in_a_line(tmp_path, text, message):
    (tmp_path / "bad.py").write_text(HEAD + text)
    for _ in range(2):
        with pytest.raises(InputError, match=message):
            load_plugin(tmp_path / "bad.py")
    assert find("procedure", "constant_catch").built_in


def test_a_forgotten_decorator_is_named(tmp_path):
    (tmp_path / "bare.py").write_text("def undecorated(seen): ...\n")
    load_plugin(tmp_path / "bare.py")
    with pytest.raises(InputError, match="Put @procedure on it"):
        configure("undecorated")


def test_a_missing_file_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent.py"):
        with pytest.raises(InputError, match="no plugin file"):
            load_plugin(path)


def test_a_plugin_is_loaded_again_once_a_table_that_it_read_has_changed(tmp_path):
    reads = 'import pathlib\ntac = float(pathlib.Path(__file__).with_name("tac.txt").read_text())\n'
    plugin = write(tmp_path / "tabled.py", "tabled", tac="tac", before=reads)
    for tac in (5, 50):
        (tmp_path / "tac.txt").write_text(str(tac))
        load_plugin(plugin)
        assert try_procedure("tabled").tac == tac
