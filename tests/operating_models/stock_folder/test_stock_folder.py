import dataclasses
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from places import STOCK_FORMAT_1

from mse.running.results import Results
from mse_base.errors import InputError, InputWarning
from mse_base.reading.plain_yaml import read_yaml, to_yaml
from operating_models.scenario import Scenario
from operating_models.stock_folder import load_stock, save_stock, stock_files
from operating_models.stock_folder.saving.template import write_template


def assert_same(one, other):
    if dataclasses.is_dataclass(one):
        for field in dataclasses.fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(one, other)


def edit(folder, file, old, new):
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1))


@pytest.fixture
def folder(tmp_path):
    return write_template(tmp_path / "cod")


@pytest.mark.filterwarnings("error")
def test_a_folder_of_format_1_opens_with_the_values_worked_by_hand():
    """Every later release must pass this with the folder as it is."""
    stock = load_stock(STOCK_FORMAT_1)
    assert stock.name == "Ørret, north/south" and stock.fleet_names == ["NO", "Línea 2"]
    assert stock.years.tolist() == [2001, 2002, 2003] and stock.ages.tolist() == [1, 2, 3]
    assert stock.f_at_age[0] == pytest.approx([0.05, 0.15, 0.2])
    spawners = 0.5 * (0.5 * 2000 * 80 * np.exp(-0.5 * 0.35) + 4000 * 150 * np.exp(-0.5 * 0.4))
    assert stock.ssb[0] == pytest.approx(spawners)
    assert stock.biomass[0] == 100 + 2 * 80 + 3 * 150
    assert stock.fleets[1].next_retention.tolist() == [0, 1, 1]
    np.testing.assert_equal(stock.surveys[0].index, [3.1, np.nan, 2.9])
    np.testing.assert_equal(stock.fleets[0].age_composition.sample_size, [np.nan, 50, np.nan])
    assert [member.numbers[0, 0] for member in stock.members] == [90, 110]
    assert stock.members[1].natural_mortality.tolist() == [[0.3, 0.25, 0.2]] * 3
    assert stock.members[1].defaults["recruitment"] == {"model": "mean", "level": 120, "sigma": 0.3}
    assert Scenario.build("x", stock).members == 2


@pytest.mark.parametrize(
    "name",
    ["atlantic_menhaden_2010", "atlantic_menhaden_2012", "gulf_menhaden_2011", STOCK_FORMAT_1],
)
def test_a_saved_stock_reads_back_bit_for_bit(tmp_path, name):
    stock = load_stock(name)
    folder = save_stock(stock, tmp_path / "copy")
    assert_same(load_stock(folder), stock)
    assert set(stock_files(folder)) == set(folder.iterdir())


def test_an_ensemble_stores_only_what_differs(tmp_path):
    stock = load_stock("gulf_menhaden_2011")
    members = [replace(stock, msy=600 + n / 3, biomass=stock.biomass * n / 7) for n in (6, 7, 8)]
    stock = replace(stock, members=tuple(members))
    folder = save_stock(stock, tmp_path / "copy")
    assert_same(load_stock(folder), stock)
    assert {file.name for file in folder.glob("members*")} == {"members.csv", "members_biomass.csv"}


def test_identical_members_keep_their_number(tmp_path, folder):
    stock = load_stock(folder)
    assert (
        len(load_stock(save_stock(replace(stock, members=(stock,) * 3), tmp_path / "x")).members)
        == 3
    )


AWKWARD = ["../../up", "a/b", "Трал", "刺網", "year", "NO", "no", "1990", "=1+1", "a", "A", "a_cv"]
AWKWARD += ["cv", "survey", "fleet", "fishery", "total", "x", "1e5", "a.b", "a b", " ", "value"]


@settings(max_examples=20)
@given(
    st.lists(st.sampled_from(AWKWARD) | st.text(min_size=1), min_size=2, max_size=2, unique=True)
)
def test_any_names_survive_and_stay_in_the_folder(tmp_path_factory, names):
    stock, parent = load_stock(STOCK_FORMAT_1), tmp_path_factory.mktemp("names")
    stock = replace(
        stock, surveys=(*stock.surveys, replace(stock.surveys[0], name="2")), members=()
    )
    renamed = {
        key: tuple(replace(e, name=n) for e, n in zip(getattr(stock, key), names, strict=True))
        for key in ("fleets", "surveys")
    }
    stock = replace(stock, name=names[0], **renamed)
    folder = save_stock(stock, parent / "stock")
    assert_same(load_stock(folder), stock)
    assert list(parent.iterdir()) == [folder] and all(f.is_file() for f in folder.iterdir())


@settings(max_examples=150)
@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
        max_leaves=6,
    )
)
def test_any_settings_survive_yaml(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "settings.yaml"
    path.write_text(to_yaml({"key": value}), encoding="utf-8")
    assert read_yaml(path) == {"key": value}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [{}, {"model": "biomass"}, {"structured": True}], ids=str)
def test_a_workbook_gives_the_same_stock_as_csv_files(tmp_path, kind):
    book = write_template(tmp_path / "book", workbook=True, **kind)
    assert_same(load_stock(book), load_stock(write_template(tmp_path / "files", **kind)))
    assert [file.name for file in stock_files(book)] == ["stock.yaml", "tables.xlsx"]


@pytest.mark.parametrize(
    "flag", ["--model=age", "--model=biomass", "--model=life_history", "--structured"]
)
def test_a_template_runs_as_it_is(command, flag):
    command("template", "--out", "my stock", flag)
    settings = "procedure=constant_catch", "replicates=20", "report=false", "out=run"
    command("run", "stock=my stock", *settings)
    first = Results("run").trajectories().query("year == year.min()")
    assert len(first) == 20 and (first["ssb"] > 0).all() and (first["catch"] > 0).all()


@pytest.mark.parametrize("key", ["f", "landings"])
def test_f_and_landings_follow_from_each_other(folder, key):
    whole = load_stock(folder)
    edit(folder, "stock.yaml", f"\n{key}: {key}\n", "\n")
    for fleet, expected in zip(load_stock(folder).fleets, whole.fleets, strict=True):
        assert getattr(fleet, key) == pytest.approx(getattr(expected, key), rel=0.001)


def test_f_at_age_stands_for_f_and_selectivity(folder):
    (folder / "faa.csv").write_text("1,2,3,4,5,6\n0.1,0.2,0.4,0.4,0.2,0.2\n")
    layout = read_yaml(folder / "stock.yaml")
    layout |= {"f": None, "landings": None, "fleets": {"all": {"f_at_age": "faa"}}}
    (folder / "stock.yaml").write_text(to_yaml(layout))
    (fleet,) = load_stock(folder).fleets
    assert fleet.f[0] == 0.4 and fleet.selectivity[0].tolist() == [0.25, 0.5, 1, 1, 0.5, 0.5]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("stock.yaml", "format: 1", "format: 3", "format 3.*Upgrade"),
        ("stock.yaml", "format: 1", "", 'start with "format: 1"'),
        ("stock.yaml", "plus_group: true", "seasons: 2", r'line 13 \(seasons\).*"format: 2"'),
        ("stock.yaml", "timing: 0.75", "areas: [a]", r'autumn.areas.*"format: 2"'),
        ("stock.yaml", "plus_group:", "plus_grup:", 'Did you mean "plus_group"'),
        ("stock.yaml", "plus_group: true", "weight: 2", r'line \d+: "weight" is given twice'),
        ("stock.yaml", "name: example", "name: !!python/object/apply:print []", "tags"),
        ("stock.yaml", "name: example", "name: " + "[" * 30 + "]" * 30, "nested past the limit"),
        ("stock.yaml", "name: example", "name: a: b", r"line \d+"),
        ("stock.yaml", "[0, 0.2, 0.7, 1, 1, 1]", "[0, 0.2, 1]", "3 values, but there are 6 ages"),
        ("stock.yaml", "0.7, 1, 1, 1]", "70, 100, 100, 100]", "maturity cannot be above 1"),
        ("stock.yaml", "maturity: [0, 0.2, 0.7, 1, 1, 1]", "maturity: weight", "age 3.*above 1"),
        ("stock.yaml", "weight: weight", "weight: ../weight.csv", "own folder"),
        ("stock.yaml", "weight: weight", "weight: weigth.csv", 'Did you mean "weight.csv"'),
        ("stock.yaml", "indices: indices", "", "both surveys and indices"),
        ("weight.csv", "1,2,3,4,5,6+", "0,1,2,3,4,5+", "weight.csv has ages 0-5, but .* 1-6"),
        ("weight.csv", "1.2", "-1.2", 'weight.csv, line 2, age 3: "-1.2" is negative'),
        ("landings.csv", "2013,", "2025,", "landings.csv: year 2013 is missing"),
        ("landings.csv", "trawl", "trawler", 'Did you mean "trawler"'),
        ("selectivity.csv", "longline", "gillnet", 'selectivity.csv "longline"'),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_refused_with_its_cause(folder, file, old, new, message):
    edit(folder, file, old, new)
    with pytest.raises(InputError, match=message):
        load_stock(folder)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("weight.csv", "0.2,0.6,1.2,1.9,2.6,3.6", "200,600,1200,1900,2600,3600", "1,000 times"),
        ("landings.csv", "2016,", "2016,99", "trawl landings .* those stated in 2016"),
        ("stock.yaml", "natural_mortality: 0.2", "natural_mortality: 0.8", "survivors"),
        ("indices.csv", "97.1,0.2", "97.1,20", "Write 20% as 0.2"),
        ("indices.csv", "2024,", "2025,", "2025, outside the years 2013-2024"),
    ],
)
def test_tables_that_disagree_give_a_warning(folder, file, old, new, message):
    edit(folder, file, old, new)
    with pytest.warns(InputWarning) as caught:
        load_stock(folder)
    assert any(re.search(message, str(each.message)) for each in caught)


def test_a_table_in_both_a_file_and_a_workbook_is_refused(tmp_path, folder):
    (write_template(tmp_path / "book", workbook=True) / "tables.xlsx").rename(folder / "t.xlsx")
    with pytest.raises(InputError, match="is in both"):
        load_stock(folder)


def test_a_folder_in_use_is_replaced_only_on_request_and_keeps_other_files(folder):
    (folder / "notes.txt").write_text("mine")
    stock = load_stock("gulf_menhaden_2011")
    with pytest.raises(InputError, match="not empty"):
        save_stock(stock, folder)
    save_stock(stock, folder, overwrite=True)
    assert set(folder.iterdir()) == {*stock_files(folder), folder / "notes.txt"}
    assert load_stock(folder).name == stock.name


def test_a_failed_write_leaves_everything_as_it_was(tmp_path, folder, monkeypatch):
    before = {file: file.read_bytes() for file in folder.iterdir()}

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    for out in (folder, tmp_path / "new"):
        with pytest.raises(InputError, match="No space"):
            save_stock(load_stock("gulf_menhaden_2011"), out, overwrite=True)
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
    assert list(tmp_path.iterdir()) == [folder]
