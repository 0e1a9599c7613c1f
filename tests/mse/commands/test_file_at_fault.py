"""An error starts with the file that is to be mended, and with no other."""

import re
from pathlib import Path

import pytest

import mse
from mse_base.errors import InputError
from operating_models.stock_folder import load_stock

STUDY = "stock: cod\nprocedures: {no_limit: {}}\n"
SIGMA = "scenarios:\n  a: {recruitment: {sigma: 1}}\n  b: {recruitment: %s}\n"


def edit(file, old, new):
    text, count = re.subn(old, new, Path(file).read_text(encoding="utf-8"))
    assert count
    Path(file).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("files", "start"),
    [
        ({"s.yaml": STUDY + "seed: abc"}, "s.yaml, line 3: seed must"),
        ({"s.yaml": STUDY + "plugins: [lost.py]"}, "s.yaml, line 3: There is no plugin"),
        ({"s.yaml": STUDY + "defaults: [lost]"}, "s.yaml, line 3: Could not load"),
        ({"s.yaml": STUDY + "periods: [1900-1910]"}, "s.yaml, line 3: The period"),
        ({"s.yaml": STUDY + "objectives: [risk9<=1]"}, "s.yaml, line 3: Unknown statistic"),
        ({"s.yaml": STUDY + "objectives: [risk3<lots]"}, "s.yaml, line 3: The objective"),
        ({"s.yaml": STUDY + SIGMA % "{sigma: -1}"}, "s.yaml, line 5: recruitment.sigma must"),
        ({"s.yaml": STUDY + SIGMA % "r.yaml", "r.yaml": "\nsigma: -1"}, "r.yaml, line 2: recr"),
        ({"s.yaml": STUDY + SIGMA % "r.yaml", "r.yaml": "sigm: 1"}, "r.yaml, line 1: Unknown key"),
        (
            {
                "s.yaml": "stock: cod\nprocedures: {a: p.yaml}",
                "p.yaml": "name: constant_catch\ntac: x",
            },
            "p.yaml, line 2: procedures.a.tac must",
        ),
        ({"s.yaml": 'stock: "data\\new"\nprocedures: [no_limit]'}, "There is no file or folder"),
    ],
)
def test_a_setting_is_traced_to_its_file_and_line(command, files, start):
    command("template", "out=cod")
    for name, text in files.items():
        Path(name).write_text(text)
    assert command("run", "study=s.yaml", status=2).err.startswith(start)


def test_a_stock_is_blamed_for_its_own_defaults_alone(command):
    command("template", "out=cod")
    edit("cod/stock.yaml", "model: hockey_stick", "period: [2014, 2020]")
    for typed in ("recruitment.period=[1800,1810]", "recruitment={period:[1800,1810]}"):
        assert command("run", "stock=cod", typed, status=2).err.startswith("recruitment.period is")
    edit("cod/stock.yaml", "2014, 2020", "1800, 1810")
    for function in (mse.run, mse.describe, mse.equilibrium):
        with pytest.raises(InputError, match=r"^cod.stock.yaml, line \d+: recruitment.period is"):
            function(stock="cod")


@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
@pytest.mark.parametrize("flags", [[], ["--structured"]])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (r",1,2,", ",I,2,", r'^\S+cod.numbers.csv: the heading "I" is not an age'),
        (r",6\+", ",6++", r'^\S+cod.numbers.csv: the heading "6\+\+" is not an age'),
        (r"(?m),[^,\n]*$", "", r"numbers.csv"),
        (r"(?m)^2024(,.*)$", r"\g<0>\n2025\1", r"years are those of numbers.csv"),
    ],
)
def test_a_fault_in_the_numbers_is_not_laid_on_the_tables_held_to_them(
    command, flags, old, new, message
):
    command("template", "out=cod", *flags)
    edit("cod/numbers.csv", old, new)
    with pytest.raises(InputError, match=message):
        load_stock("cod")


def test_of_several_stocks_the_faulty_one_is_named(command):
    for name in ("cod", "hake"):
        command("template", f"out={name}")
    edit("cod/stock.yaml", "format: 1", 'format: "1"')
    edit("hake/f.csv", "0.368", "O.368")
    Path("both").mkdir()
    Path("both/stock.yaml").write_text('format: "2"\nstocks:\n- ..\\cod\n- ..\\hake\n')
    refusal = command("run", "stock=both", status=2).err
    assert refusal.startswith(f"{Path('hake/f.csv').resolve()}, line 2")


def test_a_plugin_that_misbehaves_is_named_by_its_file(command):
    Path("mine.py").write_text("import mse\n@mse.procedure\ndef vague(seen): return 'less'")
    refusal = command("run", "--plugin", "mine.py", "procedure=vague", "workers=1", status=2).err
    assert refusal.endswith("The rule is in mine.py.\n")


def test_a_path_in_any_override_needs_no_quotes(command):
    Path("règles (1)").mkdir()
    (file := Path("règles (1)", "a.py")).write_text("")
    assert str(file) in command("run", f"plugins=[{file}]", "--cfg", "job").out


@pytest.mark.filterwarnings("error")
def test_an_earlier_run_does_not_colour_a_config_of_the_same_name(command):
    assert "tac:" in command("run", "procedure=constant_catch", "-c", "job", "-p", "procedure").out
    Path("c/procedure").mkdir(parents=True)
    Path("c/procedure/constant_catch.yaml").write_text("name: no_limit")
    shown = command("run", "procedure=constant_catch", "-cd", "c", "-c", "job", "-p", "procedure")
    assert "no_limit" in shown.out and "tac" not in shown.out
