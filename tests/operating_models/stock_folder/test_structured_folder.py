from dataclasses import replace

import numpy as np
import pytest
from structured import random_stock

from operating_models.stock_folder import load_stock, save_stock, stock_files


def values(stock):
    """Every number of a stock that can bear on a result, on all of its stages."""
    cycle, structure = stock.cycle, stock.structure
    found = [structure.groups, structure.areas, structure.seasons, structure.recruit_shares]
    found += [structure.movement, structure.conversion, stock.numbers, stock.starting_numbers]
    tables = (stock.natural_mortality, stock.weight, stock.maturity, stock.fecundity)
    found += [*map(cycle.by_stage, tables), cycle.by_cell(stock.growth.length), stock.spawning]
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


@pytest.mark.filterwarnings("error")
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
