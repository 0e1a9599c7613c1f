"""What a notebook meets: its own functions on workers, and values that show themselves."""

import os
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest
from places import EXAMPLES, ROOT
from stored_runs import SMALL, rows_of

import mse

RULE = """
import os
import numpy as np, pandas as pd
import mse

quotas = pd.DataFrame({"tac": [300.0]})

class Share:
    def of(self, tac):
        return %s * tac

@mse.procedure
def mine(seen):
    tac = Share().of(quotas["tac"].iloc[0])
    return mse.Advice(tac=tac, statistic=float(os.getpid() != KERNEL))

KERNEL = os.getpid()

def catch(**keys):
    results = mse.run(stock=fit, procedure=mine, replicates=2000, years=2, report=False, **keys)
    table = results.trajectories()
    return results, table["catch"].mean().round(3).item(), table["statistic"].mean().item()
"""
HOSTILE = '<img src=x onerror="alert(1)"> $a$ & </table>'


@pytest.mark.slow
def test_a_notebooks_rule_runs_on_workers_and_is_not_resumed_once_changed(tmp_path, monkeypatch):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    cells = [
        RULE % 1.0 + "fit = mse.fit('gulf_menhaden_2011')\nfit",
        "first, *found = catch(workers=2)\nassert found == [300, 1], found\nfirst",
        RULE % 0.5,
        # As on Windows and macOS, where workers are not forked.
        "from mse_base.workers import this_machine\nthis_machine._can_fork = lambda: False",
        "second, *found = catch(workers=2)\nassert found == [150, 1], found",
        RULE % 1.0,
        "again, *found = catch(workers=1)\nassert found == [300, 1], found",
        "assert again.folder == first.folder != second.folder",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook, timeout=600).execute(cwd=tmp_path)
    fit, results = (cell.outputs[-1].data["text/html"] for cell in notebook.cells[:2])
    assert "<td" in fit and "fmsy" in fit
    assert "<td" in results and "300.0" in results


def test_a_change_to_either_of_two_rules_with_one_name_is_another_run(tmp_path, capsys):
    def rule_of(tac):
        return lambda seen: mse.Advice(tac=tac)

    def run(*tacs, **keys):
        rules = {f"rule {place}": rule_of(tac) for place, tac in enumerate(tacs)}
        return mse.run(*SMALL, stock="gulf_menhaden_2011", procedures=rules, out=tmp_path, **keys)

    for resumed in (False, True):
        run(100.0, 200.0)
        assert ("any file that it reads is not checked" in capsys.readouterr().err) == resumed
    for tacs in ((150.0, 200.0), (100.0, 150.0), (200.0, 100.0)):
        with pytest.raises(mse.InputError, match="the source of plugin lambda"):
            run(*tacs)


def test_a_rule_that_cannot_be_sent_to_workers_runs_here(tmp_path, monkeypatch):
    monkeypatch.setattr("mse_base.workers.this_machine._can_fork", lambda: False)
    tacs = (each for each in [100.0])

    def rule(seen):
        return mse.Advice(tac=100.0 * bool(tacs))

    keys = {"stock": "gulf_menhaden_2011", "procedure": rule, "years": 2, "report": False}
    with pytest.warns(mse.InputWarning, match="cannot be sent to other processes"):
        mse.run(replicates=20_000, workers=2, out=tmp_path, columns=["catch"], **keys)
    assert rows_of(tmp_path)["catch"].mean() == pytest.approx(100)


class Page(HTMLParser):
    def __init__(self, value):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(value._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


@pytest.mark.filterwarnings("ignore::mse.InputWarning")
def test_values_show_their_numbers_and_keep_a_users_text_as_text(tmp_path):
    fit = mse.fit("gulf_menhaden_2011", name=HOSTILE, description=HOSTILE)
    rules = {HOSTILE: {"name": "constant_catch", "tac": 321}}
    results = mse.run(*SMALL, stock=fit, procedures=rules, scenarios={HOSTILE: {}}, out=tmp_path)
    msy = f"{fit.estimates['msy']:.4g}"
    for value, number in (
        (fit, msy),
        (fit.stock, "1948"),
        (mse.describe(fit), msy),
        (results, "321.0"),
    ):
        page = Page(value)
        assert "img" not in page.tags and any(HOSTILE in text for text in page.texts)
        assert any(text.startswith(number) for text in page.texts)
        assert len(repr(value).splitlines()) < 100
    assert "321.0" in results.summary()
    assert mse.plots.projection(results)._repr_png_().startswith(b"\x89PNG")
    next((tmp_path / "trajectories").glob("*.parquet")).unlink()
    assert "unfinished" in results._repr_html_() and "321.0" not in results._repr_html_()


def test_advice_shows_its_tac():
    advice = mse.advise(EXAMPLES / "menhaden_observations.csv", procedure="index_ratio")
    assert f"{advice.tac:.7g}" in Page(advice).texts
