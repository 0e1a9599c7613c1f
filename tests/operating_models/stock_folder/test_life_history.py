from dataclasses import replace

import numpy as np
import pytest

from mse_base.errors import InputError
from operating_models.scenario import Scenario
from operating_models.stock import Units
from operating_models.stock.past_fishing import implied_landings
from operating_models.stock_folder.life_history import LifeHistory, ensemble

LIFE = LifeHistory(
    natural_mortality=(0.2, 0.4),
    linf=80.0,
    k=0.2,
    maturity_50=3.0,
    selectivity_50=2.0,
    steepness=(0.6, 0.9),
    depletion=0.3,
    last_year=2020,
    last_catch=500.0,
    members=30,
)


def stock_of(**changes):
    about = {"name": "made up", "units": Units(), "defaults": {}}
    return ensemble(replace(LIFE, **changes), about)


@pytest.mark.parametrize("depletion", [0.05, 0.3, 0.9])
def test_each_member_ends_at_its_depletion_and_the_last_catch(depletion):
    stock = stock_of(depletion=depletion)
    unfished = Scenario.build("x", stock).points["ssb0"]
    ssb = stock.across(lambda member: member.ssb)
    assert ssb[0] == pytest.approx(unfished)
    assert ssb[-1] / unfished == pytest.approx(depletion, rel=1e-5)
    assert stock.across(lambda member: implied_landings(member)[0, -1]) == pytest.approx(500)


def test_biology_follows_its_equations():
    member = stock_of().members[0]
    assert member.weight[0, 4] == pytest.approx(1e-5 * (80 * (1 - np.exp(-1))) ** 3)
    assert member.maturity[0, 2:4] == pytest.approx([0.5, 0.95])
    survivors = member.numbers * np.exp(-member.natural_mortality - member.f_at_age)
    assert member.numbers[1:, 1:-1] == pytest.approx(survivors[:-1, :-2])
    assert member.numbers[1:, -1] == pytest.approx(survivors[:-1, -2:].sum(axis=1))


def test_ranges_are_filled_and_reach_the_scenario():
    stock = stock_of(members=200)
    mortality = stock.across(lambda member: member.natural_mortality[0, 0])
    assert 0.2 <= mortality.min() < 0.21 and 0.39 < mortality.max() <= 0.4
    assert stock.natural_mortality[0, 0] == pytest.approx(0.3)
    steepness = Scenario.build("x", stock).dynamics.recruitment.curve.steepness
    assert 0.6 <= steepness.min() < 0.62 and 0.88 < steepness.max() <= 0.9
    assert abs(np.corrcoef(mortality, steepness)[0, 1]) < 3 / np.sqrt(200)


def test_the_survey_has_its_stated_error_and_joins_on_to_the_history():
    stock = stock_of(depletion=(0.1, 0.6), survey_cv=0.01)
    (index,) = Scenario.build("x", stock).indices
    assert index.errors.sigma == pytest.approx(0.01, rel=1e-3)
    seen = stock.across(lambda m: m.abundance(m.surveys[0].selectivity, 0.0, "biomass")[-3:])
    recent = np.log(stock.surveys[0].index[-3:]).mean()
    assert np.log(index.catchability * seen).mean(axis=0) == pytest.approx(recent)


def test_more_members_keep_the_first_ones():
    assert stock_of(members=3).members[2].numbers == pytest.approx(stock_of().members[2].numbers)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steepness": (0.9, 0.6)}, r"\[lowest, highest\]"),
        ({"maturity_50": 45.0}, "an age, not a length"),
        ({"maturity_95": 2.0}, "above all of maturity_50"),
        ({"selectivity_50": 15.0, "depletion": 0.05}, "cannot bring SSB down"),
        ({"members": 2000, "history": 200, "max_age": 100}, "over the limit"),
    ],
)
def test_an_impossible_life_history_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        stock_of(**changes)
