import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from places import ROOT, SAMPLES_OF_FORMAT_2, STOCK_FORMAT_2
from structured import hanging_together, random_stock

from mse_base.errors import InputError, InputWarning
from mse_base.reading.plain_yaml import read_yaml, to_yaml
from operating_models.dynamics.replay import replay
from operating_models.stock import Group, Season
from operating_models.stock.past_fishing import implied_landings, landings_by_season
from operating_models.stock_folder import load_stock, save_stock, stock_files, stock_path
from operating_models.stock_folder.saving.template import write_template

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STOCK_FORMAT_2, tmp_path / "wrasse")


def edit(folder, file, old, new):
    text = (folder / file).read_text(encoding="utf-8")
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1), encoding="utf-8")


def changed(folder, **keys):
    text = to_yaml(read_yaml(folder / "stock.yaml") | {"format": 2} | keys)
    (folder / "stock.yaml").write_text(text, encoding="utf-8")
    return load_stock(folder)


def values(stock):
    """Every number of a stock that can bear on a result, on all of its stages."""
    cycle, structure = stock.cycle, stock.structure
    found = [structure.groups, structure.areas, structure.seasons, structure.recruit_shares]
    found += [structure.movement, structure.conversion, stock.numbers, stock.starting_numbers]
    tables = (stock.natural_mortality, stock.weight, stock.maturity, stock.fecundity)
    found += [*map(cycle.by_stage, tables), stock.spawning]
    found += [stock.growth and cycle.by_cell(stock.growth.length)]
    for fleet in stock.fleets:
        found += [fleet.name, fleet.areas, fleet.season_shares, fleet.landings]
        tables = (fleet.selectivity, fleet.weight, fleet.past_retention)
        tables += (fleet.next_selectivity[None], fleet.next_retention[None])
        found += [stock.efforts_of(fleet), *(cycle.by_stage(each, fleet.areas) for each in tables)]
    for survey in stock.surveys:
        found += [survey.areas, survey.timing, survey.index, cycle.by_cell(survey.selectivity)]
    return found + [values(member) for member in stock.members]


def read_back(stock, folder):
    copy = load_stock(save_stock(stock, folder))
    np.testing.assert_equal(values(copy), values(stock))
    assert set(stock_files(folder)) == set(folder.iterdir())
    return copy


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"groups": 1, "areas": 1, "catch_equation": "pope"},
        {"groups": 3, "areas": 1, "seasons": 1},
        {"groups": 1, "areas": 4, "seasons": 1},
        {"fleets": 100, "years": 3},
        {"years": 1, "recruitment_lag": 0},
    ],
    ids=str,
)
def test_a_structured_stock_reads_back_bit_for_bit(tmp_path, shape):
    read_back(random_stock(1, **shape), tmp_path / "copy")


def test_an_ensemble_reads_back_and_its_members_share_one_structure(tmp_path):
    stock = random_stock(2)
    first, *others = stock.fleets
    first = replace(
        first, future_selectivity=first.selectivity[0] / 3, season_shares=np.array([1, 2]) / 3
    )
    shares = np.arange(1, 7).reshape(3, 2) / 21
    stock = replace(
        stock, fleets=(first, *others), structure=replace(stock.structure, recruit_shares=shares)
    )
    members = [
        replace(
            stock,
            numbers=stock.numbers * scale,
            numbers_by_cell=stock.numbers_by_cell * scale,
            natural_mortality=stock.natural_mortality if scale > 1 else np.full((10, 6), 0.3),
            growth=replace(stock.growth, length=stock.growth.length * scale),
            fleets=(
                replace(first, f=first.f * scale, future_selectivity=first.selectivity[0] / scale),
                *(replace(each, weight=each.weight * scale) for each in others),
            ),
            surveys=(replace(stock.surveys[0], selectivity=stock.surveys[0].selectivity / scale),),
        )
        for scale in (0.5, 2.0)
    ]
    copy = read_back(replace(stock, members=tuple(members)), tmp_path / "copy")
    assert all(member.structure is copy.structure for member in copy.members)


def test_a_folder_of_format_2_opens_with_the_values_worked_by_hand(tmp_path):
    """Every later release must pass this with the folder as it is."""
    stock = load_stock(STOCK_FORMAT_2)
    structure, (trap, line), (dive,) = stock.structure, stock.fleets, stock.surveys
    assert structure.groups == (Group("female", "female", 0), Group("male", "male", 1))
    assert structure.areas == ("Rév", "bank")
    assert structure.seasons == (Season("wet", 0.25), Season("dry", 0.75))
    assert structure.recruit_shares == pytest.approx(np.array([[0.45, 0.15], [0.3, 0.1]]))
    assert structure.movement[:, 0, 2].tolist() == [[[1, 0], [0.1, 0.9]], [[0.5, 0.5], [0, 1]]]
    assert structure.conversion[:, 2].tolist() == [[[1, 0], [0, 1]], [[0.8, 0.2], [0, 1]]]
    assert stock.numbers[0].tolist() == [200, 145, 160]
    assert stock.ssb[0] == 0.5 * 2 * (60 + 50) + 3 * (40 + 80)
    assert trap.areas == ("Rév",) and trap.season_shares.tolist() == [0.4, 0.6]
    assert stock.efforts_of(line)[0] == pytest.approx([0.025, 0.075])
    # Numbers x weight, F of the trap, and Z, for females and then males of ages 2 and 3.
    fish = [(120, 0.2, 0.42), (120, 0.4, 0.7), (50, 0.4, 0.84), (40, 0.4, 0.9)]
    wet = sum(biomass * f / z * (1 - np.exp(-z / 4)) for biomass, f, z in fish)
    assert landings_by_season(stock)[0, 0, 0] == pytest.approx(wet)
    assert dive.timing == 0.25 + 0.75 / 2 and dive.areas == ("bank",)
    assert stock.members[1].natural_mortality[1, 0, :, 0].tolist() == [[0.5, 0.4, 0.4], [0.5] * 3]
    read_back(stock, tmp_path / "copy")


def test_so_do_its_samples_and_its_tables_of_the_future(tmp_path):
    stock = load_stock(SAMPLES_OF_FORMAT_2)
    (net,), (beam,) = stock.fleets, stock.surveys
    ages, lengths = net.age_composition, net.length_composition
    assert ages.proportions[1].tolist() == [0.25, 0.75, 0] and ages.sample_size[1] == 40
    assert lengths.proportions[2].tolist() == [0.2, 0.5, 0.3] and lengths.bins.tolist() == [
        5,
        15,
        25,
    ]
    assert beam.relative_catchability.tolist() == [1, 1, 2]
    known = "year,1,2,3\n2023,0.1,0.4,0.6\n"
    assert stock.defaults == {"biology": {"start_ssb_cv": 0.15, "known": {"weight": known}}}
    read_back(stock, tmp_path / "copy")


def test_a_written_table_has_only_the_columns_and_areas_that_it_needs(tmp_path):
    stock = random_stock(1)
    by_group = np.broadcast_to(stock.maturity[:1, :1, :1], stock.maturity.shape)
    folder = save_stock(replace(stock, maturity=by_group), tmp_path / "copy")
    assert (folder / "maturity.csv").read_text().startswith("group,0,1,")
    assert (folder / "fleet_f0_selectivity.csv").read_text().startswith("season,group,0,")
    rows = (folder / "fleet_f1_selectivity.csv").read_text().split()[1:]
    assert {row.split(",")[1] for row in rows} == set(stock.fleets[1].areas)
    simple = save_stock(changed(write_template(tmp_path / "cod")), tmp_path / "x")
    assert read_yaml(simple / "stock.yaml")["format"] == 1


@pytest.mark.parametrize(
    "names",
    [("=1+1", "a,b"), ("NA", "na"), ("year", "area"), ("1990", "01"), ("Трал", "MAR1"), ("2", "1")],
    ids=ascii,
)
def test_any_names_survive_and_stay_text(tmp_path, names):
    stock = random_stock(3, areas=2, fleets=2, years=3)
    own = stock.structure
    groups, seasons, fleets = (
        tuple(replace(each, name=name) for each, name in zip(parts, names, strict=True))
        for parts in (own.groups, own.seasons, stock.fleets)
    )
    stock = replace(
        stock,
        structure=replace(own, groups=groups, areas=names, seasons=seasons),
        fleets=tuple(replace(each, areas=None) for each in fleets),
        surveys=(replace(stock.surveys[0], areas=names[:1]),),
    )
    read_back(hanging_together(stock), tmp_path / "copy")
    rows = (tmp_path / "copy" / "numbers.csv").read_text().split()[1:]
    assert all(re.fullmatch(r"column_\d|a_b|[12]", row.split(",")[1]) for row in rows)


def test_the_manual_splits_a_shipped_stock_in_ten_lines_and_its_history_hangs_together(tmp_path):
    manual = (ROOT / "docs/reference/stocks/stocks.md").read_text(encoding="utf-8")
    lines = re.search(r"```yaml\n(areas:.*?)```", manual, re.DOTALL)[1]
    assert lines.count("\n") <= 10
    whole = load_stock("atlantic_menhaden_2012")
    folder = shutil.copytree(stock_path(whole.name), tmp_path / "split")
    edit(folder, "stock.yaml", "format: 1\n", "format: 2\n" + lines)
    stock = load_stock(folder)
    assert stock.ssb == pytest.approx(whole.ssb, rel=1e-12)
    assert implied_landings(stock) == pytest.approx(implied_landings(whole), rel=1e-12)
    # With the same M and F in both areas, a cohort's share in the north is a Markov chain.
    north = [0.3, 0.3 * 0.9 + 0.7 * 0.1, 0.34 * 0.9 + 0.66 * 0.2]
    shares = stock.numbers_by_cell[:, 0, 0] / stock.numbers
    np.testing.assert_allclose(shares[:, :3], np.tile(north, (57, 1)), rtol=1e-12)
    again = replay(stock).numbers[:, 0, :, 0]
    np.testing.assert_allclose(again[:, 0] / again.sum(axis=1), shares, rtol=1e-4)


def test_totals_are_spread_as_the_fish_were(tmp_path):
    stock = random_stock(4)
    shares = np.arange(1, 7).reshape(3, 2) / 21
    by_cell = stock.numbers_by_cell.copy()
    survival = np.exp(-stock.seasonal_m - stock.seasonal_f)[0, :, None]
    start = stock.cycle.per_recruit(survival, shares.reshape(-1, 1))[: stock.cycle.cells]
    by_cell[0], by_cell[..., 0] = 100 * start.reshape(3, 2, 6), shares * stock.numbers[:, :1, None]
    by_cell[0, ..., 0] = 100 * shares
    structure = replace(stock.structure, recruit_shares=shares)
    numbers = {"numbers_by_cell": by_cell, "numbers": by_cell.sum(axis=(1, 2))}
    stock = hanging_together(replace(stock, structure=structure, **numbers))
    folder = save_stock(stock, tmp_path / "copy")
    whole = pd.read_csv(folder / "numbers.csv").set_index(["year", "area", "group"])
    # Without the areas' numbers, the Fs of the confined fleets are worked out as well.
    for kept in (["year"], ["year", "area"], ["year", "group"]):
        whole.groupby(kept).sum().to_csv(folder / "numbers.csv")
        np.testing.assert_allclose(load_stock(folder).numbers_by_cell, stock.numbers_by_cell, 1e-4)


def test_a_fleet_that_is_confined_gets_the_f_that_takes_its_landings(tmp_path):
    folder = write_template(tmp_path / "cod")
    whole = load_stock(folder)
    line = {"selectivity": "selectivity", "areas": ["deep"], "seasons": {1: 0.2, 3: 0.8}}
    fleets = {"trawl": {"selectivity": "selectivity"}, "longline": line}
    movement = {"shelf": {"deep": 0.1}, "deep": {"shelf": 0.1}}
    stock = changed(folder, areas=["shelf", "deep"], seasons=4, movement=movement, fleets=fleets)
    assert stock.numbers == pytest.approx(whole.numbers, rel=1e-12)
    landed = replay(stock).landings[0]
    assert landed.sum(axis=0) == pytest.approx([7692, 1176], rel=1e-5)
    assert landed[:, 1] == pytest.approx(np.array([0.2, 0, 0.8, 0]) * 1176, rel=1e-5)
    keys = {"areas": {"shelf": 0.99, "deep": 0.01}, "movement": None}
    with pytest.raises(InputError, match=r"longline give only \d+.\d% of its landings of 2024"):
        changed(folder, **keys)
    edit(folder, "landings.csv", "2013,7692,1176", "2013,7692,31176")
    with pytest.warns(InputWarning) as caught:
        changed(folder, areas=["shelf", "deep"])
    assert any("cannot give its landings of 2013." in str(each.message) for each in caught)


def test_a_refuge_that_would_have_spared_the_spawners_is_warned_of(tmp_path):
    folder = shutil.copytree(stock_path("atlantic_menhaden_2012"), tmp_path / "menhaden")
    fleets = read_yaml(folder / "stock.yaml")["fleets"]
    fleets["reduction"]["areas"] = ["south"]
    movement = {"south": {"north": 0.1}, "north": {"south": 0.3}}
    with pytest.warns(InputWarning, match="leave spawners") as caught:
        stock = changed(
            folder, areas={"south": 0.9, "north": 0.1}, movement=movement, fleets=fleets
        )
    spared = replay(stock).ssb.sum(axis=1) / stock.ssb
    expected = f"{spared.max():.3g} times those stated in {stock.years[spared.argmax()]}"
    assert expected in str(caught[0].message)


def test_f_and_landings_by_season_or_area_give_the_same_stock(folder):
    stock = load_stock(folder)
    landings = landings_by_season(stock)
    rows = [
        f"{fleet},{season},{landings[f, 0, s]},{landings[f, 1, s]}"
        for f, fleet in enumerate(stock.fleet_names)
        for s, season in enumerate(["wet", "dry"])
    ]
    (folder / "landings.csv").write_text("\n".join(["fleet,season,2001,2002", *rows]))
    found = changed(folder, f=None, landings="landings")
    np.testing.assert_allclose(found.seasonal_f, stock.seasonal_f, rtol=1e-9)
    (folder / "f.csv").write_text(
        "year,area,trap,line\n2001,reef,0.3,0.1\n2001,bank,NA,0.2\n2002,reef,0.2,0.1\n2002,bank,0,0\n"
    )
    found = changed(folder, f="f", landings=None)
    by_stage = found.f_of(found.fleets[1]).reshape(2, 2, 2, 2, 3)
    assert by_stage[:, 1, :, 0, 2] == pytest.approx(0.75 * np.array([[0.1, 0.2], [0.1, 0]]))
    edit(folder, "f.csv", "NA", "0.1")
    with pytest.raises(InputError, match=r"line 3 .* is outside the areas of trap"):
        load_stock(folder)


@pytest.mark.parametrize(
    "text",
    [
        "group,1,2,3\nfemale,1,2,3\nmale,1.5,2.5,4",
        "Weight by sex\n\nAge;Sex;value\n1;Male;1,5\n2;Male;2,5\n3;Male;4\n"
        "1;Female;1\n2;Female;2\n3;Female;3",
        "sex,age,2001,2002\nfemale,1,1,1\nfemale,2,2,2\nfemale,3,3,3\n"
        "male,1,1.5,1.5\nmale,2,2.5,2.5\nmale,3,4,4",
        '"sex" "area" "X1" "X2" "X3"\n"1" "female" NA 1 2 3\n"2" "male" NA 1.5 2.5 4',
    ],
    ids=["wide", "long", "sideways", "from R"],
)
def test_every_layout_takes_the_new_columns(folder, text):
    (folder / "weight.csv").write_text(text)
    assert load_stock(folder).weight[1, 0, 0].tolist() == [[1, 2, 3], [1.5, 2.5, 4]]


def test_movement_may_be_a_matrix_or_differ_by_group(folder):
    (folder / "movement.csv").write_text("from,reef,bank\nreef,0.7,0.3\nbank,0.1,0.9\n")
    assert (load_stock(folder).structure.movement == [[0.7, 0.3], [0.1, 0.9]]).all()
    (folder / "out.csv").write_text("sex,share\nfemale,0.2\nmale,0.3\n")
    moved = changed(folder, movement={"Rév": {"bank": "out"}}).structure.movement
    assert moved[1, :, 2, 0].tolist() == [[0.8, 0.2], [0.7, 0.3]]


def test_numbers_by_season_are_taken_at_the_start_and_as_they_settle(folder):
    table = pd.read_csv(folder / "numbers.csv").melt(["year", "area", "sex"], var_name="age")
    late = (table["sex"] == "male") & (table["age"] == "1")
    wet = table.assign(season="wet", value=table["value"] * ~late)
    dry = table.assign(season="dry", value=table["value"].where(late, 1))
    pd.concat([wet, dry]).to_csv(folder / "numbers.csv", index=False)
    assert (load_stock(folder).numbers_by_cell == load_stock(STOCK_FORMAT_2).numbers_by_cell).all()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("stock.yaml", "dry: 0.75}", "dry: 0.7}", r"line 9 \(seasons\): .* add up to 0.95"),
        ("stock.yaml", "{wet: 0.25, dry: 0.75}", "1000000000", "line 9 .* 1 to 24 seasons"),
        ("stock.yaml", "{wet: 0.25, dry: 0.75}", "[wet, dry, wet]", "line 9 .* repeated"),
        ("stock.yaml", "  bank:", "  bank: 0.5", r"line 6 \(areas\): .* add up to 1.1"),
        ("stock.yaml", "dry: 0.6}", "dry: 0.5}", r"line 19 \(fleets.trap.seasons\).* 0.9"),
        ("stock.yaml", "[Rév]", "[Rev]", 'line 18 .* Unknown area "Rev". Did you mean "Rév"'),
        ("stock.yaml", "[Rév]", "[]", "line 18 .* nowhere"),
        ("stock.yaml", "selectivity: selectivity.csv", "selectivity: {Rév: 0, bank: 1}", "nowhere"),
        ("stock.yaml", "selectivity: selectivity.csv", "selectivity: {wet: 0, dry: 1}", "in wet"),
        ("stock.yaml", "season: dry", "season: dri", 'line 25 .* Unknown season "dri"'),
        ("stock.yaml", "{male: {dry", "{mael: {dry", 'line 4 .* Unknown group "mael"'),
        ("stock.yaml", "movement.csv", "{bank: {Rév: 0.2, bank: 0.7}}", "line 10 .* up to 0.9"),
        ("stock.yaml", ", male: 0.4}", "}", "natural_mortality has no value for male"),
        ("stock.yaml", "f: f.csv", "f: f.csv\nlength: {Rév: 1, bank: 2}", "cannot vary by area"),
        ("movement.csv", "0.75,0.5", "0.75,0.6", "movement.csv, line 2: .* 1.1 in season dry"),
        ("movement.csv", "bank,reef", "bank,reaf", 'movement.csv, line 4: Unknown area "reaf"'),
        ("numbers.csv", "2002,bank,male", "2002,reef,male", "line 9: .*reef, group male.* line 7"),
        ("numbers.csv", "2002,bank,male,22,25,52\n", "", "for year 2002, area bank, group male"),
        ("numbers.csv", "2002,bank,male", "2002,,male", "line 9 .* has no area"),
        ("numbers.csv", ",25,", ",2S,", r"line 9 \(year 2002, area bank, group male\), age 2"),
        ("f.csv", "2002,dry,0.2,0.15\n", "", "no value of trap for year 2002, season dry"),
        ("f.csv", "2001,wet", '2001,"w\net"', r'f.csv, line 3: Unknown season "w\\net"'),
        ("selectivity.csv", "trap,female,0,0.5,1\ntrap,male", "trap,,0,1,1\ntrap,", "left blank"),
        ("selectivity.csv", "line,male,0,0.4,1\n", "", "no value for group male"),
        ("weight.csv", "age,female,male", "age,female,", "column 3"),
        ("indices.csv", "dive\n2001,3.5\n2002,", "area,dive\n2001,bank,3\n2002,reef,", "line 3"),
    ],
    ids=lambda value: ascii(value[:16]),
)
def test_bad_structure_is_refused_with_its_place_and_cause(folder, file, old, new, message):
    edit(folder, file, old, new)
    with pytest.raises(InputError, match=message):
        load_stock(folder)


def test_too_many_cells_are_refused_before_any_is_made(tmp_path):
    names = [f"n{k}" for k in range(50)]
    with pytest.raises(InputError, match="over the limit of 50,000"):
        changed(write_template(tmp_path / "cod"), areas=names, groups=names, seasons=24)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("f: f.csv", "f: f.csv\nfemale_share: 0.5", "out of SSB twice"),
        ("movement.csv", "{bank: {Rév: 0.5}}", "movement give area Rév numbers"),
    ],
    ids=["female share", "movement"],
)
def test_doubtful_structure_gives_a_warning(folder, old, new, message):
    edit(folder, "stock.yaml", old, new)
    with pytest.warns(InputWarning, match=message):
        load_stock(folder)
