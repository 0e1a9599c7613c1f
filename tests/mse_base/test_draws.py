import math

import numba
import numpy as np
import pytest
from scipy import special, stats

from mse_base.kernels.draws import Draws, normal_quantile, philox
from mse_base.kernels.exponential import surviving
from mse_base.kernels.pack_arrays import read, write
from mse_base.kernels.packs import WIDTH

YEARS = range(2012, 2032)


@pytest.mark.parametrize(
    ("counter", "key", "words"),
    [
        ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D)),
        ((0xFFFFFFFF,) * 4, (0xFFFFFFFF,) * 2, (0x408F276D, 0x41C83B0E)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            (0xA4093822, 0x299F31D0),
            (0xD16CFE09, 0x94FDCCEB),
        ),
    ],
)
def test_philox_gives_its_published_answers(counter, key, words):
    assert numba.njit(lambda words: philox(*words))((*counter, *key)) == words


def test_normal_quantiles_are_scipys():
    tails = np.geomspace(1e-16, 0.5, 2000)
    probability = np.array([tails, 1 - tails, np.linspace(0.001, 0.999, 2000)])
    np.testing.assert_allclose(
        normal_quantile(probability), special.ndtri(probability), 1e-14, 1e-15
    )


def test_the_exponential_is_good_to_two_last_bits():
    @numba.njit
    def in_place(values):
        for start in range(0, values.shape[1], WIDTH):
            write(surviving(read(values, 0, start)), values, 0, start)

    mortality = np.append(np.geomspace(1e-12, 700, 600 * WIDTH), 0.0)
    in_place((ours := mortality.copy())[None])
    np.testing.assert_allclose(ours, [math.exp(-each) for each in mortality], 4.5e-16)


def test_a_draw_depends_only_on_its_own_coordinates():
    whole = Draws(3, 0, 2000).normal("recruitment", YEARS)
    part = Draws(3, 1234, 7).normal("recruitment", range(2020, 2023))
    np.testing.assert_array_equal(part, whole[8:11, 1234:1241])


def test_seeds_streams_and_components_share_no_number_and_are_uncorrelated():
    one, two = Draws(1, 0, 5000), Draws(2, 0, 5000)
    tables = [one.uniform("a", YEARS), two.uniform("a", YEARS), one.uniform("b", YEARS)]
    values = np.array([*tables, one.uniform("a", YEARS, 1)]).reshape(4, -1)
    assert len(np.unique(values)) == values.size
    assert np.abs(np.corrcoef(values) - np.eye(4)).max() < 4 / np.sqrt(values.shape[1])
    assert stats.kstest(values.ravel(), "uniform").pvalue > 0.001
