"""Every example of the manual runs and prints what is quoted, and every link leads somewhere."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from processes import finish

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(console|python|r|sql)\n(.*?)^```", re.MULTILINE | re.DOTALL)
OUTPUT = re.compile(r"^```output\n(.*?)^```", re.MULTILINE | re.DOTALL)
NEEDS_JAX = ("catch_at_age.md", "estimators.md", "refits.md")
SINGLE_QUOTED = re.compile(r"(?<=[ `])'[~+]*[a-z_][\w./]*=[^'\n]*'")
AS_PYTHON = {
    "python": "{}",
    "console": "subprocess.run({!r}, shell=True, check=True, executable='bash')",
    "r": "subprocess.run(['Rscript', '-'], input={!r}, text=True, check=True)",
    "sql": "import duckdb; assert duckdb.sql({!r}).fetchall()",
}


def steps_of(page):
    """A block of R carries on the session of the one before, unless it starts with `library`."""
    blocks = []
    for kind, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if blocks and kind == blocks[-1][0] == "r" and not text.startswith("library("):
            text = blocks.pop()[1] + text
        blocks.append((kind, text))
    for kind, text in blocks:
        if kind != "console":
            yield kind, text
        else:
            yield from ((kind, line[2:]) for line in text.splitlines() if line.startswith("$ "))


def skip_without_tools_for(page):
    kinds = {kind for kind, _ in steps_of(page)}
    if page.name in NEEDS_JAX:
        pytest.importorskip("jax")
    if page.name == "cluster.md":
        pytest.importorskip("distributed")
    if "hydra/sweeper=optuna" in page.read_text(encoding="utf-8"):
        pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    if "sql" in kinds:
        pytest.importorskip("duckdb")
    if "r" in kinds and not shutil.which("Rscript"):
        pytest.skip("it needs R, with arrow, dplyr and reticulate")


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if any(steps_of(p))], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    skip_without_tools_for(page)
    monkeypatch.setenv("RETICULATE_PYTHON", sys.executable)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = ["import subprocess", *(AS_PYTHON[kind].format(text) for kind, text in steps_of(page))]
    (tmp_path / "page.py").write_text("\n".join(script), encoding="utf-8")
    printed = [line.split() for line in finish(tmp_path, sys.executable, "page.py").splitlines()]
    for quoted in OUTPUT.findall(page.read_text(encoding="utf-8")):
        assert [line for line in quoted.splitlines() if line.split() not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_file_that_a_page_shows_is_shown_as_it_is(page):
    shown = r"This is (?:the whole of )?`(examples/[^`]+)`[^`]*```\w+\n(.*?)^```"
    for path, text in re.findall(shown, page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL):
        assert (ROOT / path).read_text(encoding="utf-8") == text, path


@pytest.mark.parametrize("page", [p for p in PAGES if p.stem != "cluster"], ids=lambda p: p.name)
def test_commands_are_written_for_any_shell(page):
    """cmd.exe knows no single quotes, and neither it nor PowerShell joins lines at a backslash."""
    for command in re.findall(r"(?m)^(?:\$ )?(mse [a-z].*)", page.read_text(encoding="utf-8")):
        unquoted = re.sub(r'"[^"]*"| +#.*', "", command)
        assert not re.search(r"['(){}[\]*<]|\\$", unquoted), command
    assert not SINGLE_QUOTED.findall(page.read_text(encoding="utf-8"))


def test_help_and_errors_suggest_no_single_quotes(command):
    for name in ("run", "score", "grid", "tune", "report", "advise", "describe", "equilibrium"):
        with pytest.raises(SystemExit):
            command(name, "--help")
    printed = command("tune", "procedure=constant_catch", status=2)
    assert '"procedure.tac=interval' in printed.out and '"procedure.tac=interval' in printed.err
    assert not SINGLE_QUOTED.findall(printed.out + printed.err)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = target.partition("#")
        file = page.parent / path if path else page
        assert file.exists(), target
        assert not anchor or anchor in anchors_of(file), target


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if path not in readme] == []
