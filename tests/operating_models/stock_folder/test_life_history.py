import numpy as np
import pytest
from simulated import life_history_stock as stock_of

from mse_base.errors import InputError
from operating_models.scenario import Scenario
from operating_models.stock.past_fishing import implied_landings
from operating_models.stock_folder.invented.fishing_history import FishingPoint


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
    assert index.catchability == pytest.approx(1, abs=4 * 0.01 / np.sqrt(40))
    assert index.pasts[-3:] == pytest.approx(seen, rel=4 * 0.01)


def test_fishing_passes_through_its_points():
    points = (
        FishingPoint(year=1990, fmsy=0.5),
        FishingPoint(year=2000, fmsy=0.5),
        FishingPoint(year=2010, fcrash=0.8, geometric=True),
    )
    changes = {"selectivity_50": 1.0, "spawning_fraction": 0.4, "last_catch": None}
    stock = stock_of(depletion=None, fishing=points, unfished_ssb=70.0, **changes)
    known, f = Scenario.build("x", stock).points, stock.across(lambda member: member.f)
    assert known["ssb0"] == pytest.approx(70)
    assert f[:10] == pytest.approx(np.linspace(0, 0.5, 10)[:, None] * known["fmsy"], rel=1e-4)
    assert f[24] == pytest.approx(np.sqrt(f[19] * f[29])) and f[-1] == pytest.approx(f[29])
    # At Fcrash, spawners per recruit are (1 - h) / 4h of the unfished.
    member, ages = stock.members[0], np.arange(len(stock.ages))
    steepness = member.defaults["recruitment"]["steepness"]

    def spawners(f):
        z = member.natural_mortality[0] + f * member.fleets[0].selectivity[0]
        alive = np.exp(0.6 * z - np.cumsum(z)) / np.where(ages == ages[-1], -np.expm1(-z), 1)
        return alive @ member.spawning_output[0]

    ratio = spawners(member.f[-1] / 0.8) / spawners(0)
    assert ratio == pytest.approx((1 - steepness) / (4 * steepness), rel=1e-5)


def test_a_depletion_scales_the_shape_of_the_fishing():
    points = (FishingPoint(year=2000, f=2.0), FishingPoint(year=2020, f=1.0))
    member = stock_of(fishing=points, spawning_fraction=0.5).members[0]
    assert member.f[19] == pytest.approx(2 * member.f[-1])
    assert member.ssb[-1] / member.ssb[0] == pytest.approx(0.3, rel=1e-5)


def test_more_members_keep_the_first_ones():
    assert stock_of(members=3).members[2].numbers == pytest.approx(stock_of().members[2].numbers)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steepness": (0.9, 0.6)}, r"\[lowest, highest\]"),
        ({"maturity_50": 45.0}, "an age, not a length"),
        ({"depletion": None}, "needs a depletion, or"),
        ({"selectivity_50": None, "selectivity": (1.0, 1.0)}, "a value for each age"),
        ({"natural_mortality": "gislason"}, "needs a max_age"),
        ({"fishing": (FishingPoint(year=1900, f=1.0),)}, "within the history"),
        ({"fishing": (FishingPoint(year=2000, f=1.0, geometric=True),)}, "needs an F above 0"),
        ({"fishing": (FishingPoint(year=2000, fcrash=1.0),), "selectivity_50": 9.0}, "no fcrash"),
        ({"maturity_95": 2.0}, "above all of maturity_50"),
        ({"selectivity_50": 15.0, "depletion": 0.05}, "cannot bring SSB down"),
        ({"members": 2000, "history": 200, "max_age": 100}, "over the limit"),
    ],
)
def test_an_impossible_life_history_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        stock_of(**changes)
