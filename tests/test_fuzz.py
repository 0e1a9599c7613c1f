"""Any input to a parser of ours gives an InputError, or a stock that a run accepts.

Each case damages one made-up source, and is a pure function of the source's name and a seed.
MSE_FUZZ_SEEDS=FIRST-LAST tries other seeds in the slow test.
"""

import bz2
import functools
import gzip
import importlib.util
import lzma
import os
import random
import re
import struct
import tracemalloc

import foreign_assessments as truth
import made_up_ices as ices
import numpy as np
import production_cases as production
import pytest
import saved_r as r
from made_up_synthesis import Model

import mse
from assessments.production.formats.aspic import read_aspic
from mse.study.loading import load_study
from mse_base.errors import InputError
from operating_models.importers.saved_r import objects
from operating_models.stock_folder import save_stock

pytestmark = pytest.mark.filterwarnings("error", "ignore::mse_base.errors.InputWarning")
HAS_RDATA = importlib.util.find_spec("rdata")
FIRST, LAST = map(int, os.environ.get("MSE_FUZZ_SEEDS", "3-12").split("-"))
WORDS = [b"", b"0", b"-1", b"1", b"2", b"0.5", b"1e-300", b"1e308", b"999999999", b"9" * 400]
WORDS += [b"NA", b"nan", b"Inf", b"x", b'"', b"(", b")", b",", b"#", b"\n", b"\xff", b"c(c(1))"]
WHOLES = [0, 1, 2, 4, 6, 13, 16, 19, 21, 25, 238, 254, 255, 511, 0x402, -1, 2**31 - 1, -(2**31)]
REALS = [0, -1, 1, 0.5, 1e-300, 1e308, np.nan, np.inf]


@functools.cache
def _synthesis(version):
    return Model().report(version)


def _structured():
    slots = {key: values * np.ones((2, 2, 2, 2, 1, 1)) / 2 for key, values in r.SLOTS.items()}
    return {"cod.rds": r.rds(r.flstock(slots, unit=["F", "M"]), bytes)}


# Each gives its files, and the name of the one to fit, if it is not imported.
SOURCES = {
    "bam": lambda _: ({"cod.rdat": truth.bam()}, None),
    "trials": lambda _: ({f"{trial}.rdat": truth.bam() for trial in range(3)}, None),
    "asap": lambda _: ({"cod.rdat": truth.asap()}, None),
    "synthesis 3.24": lambda _: ({"Report.sso": _synthesis("3.24")}, None),
    "synthesis 3.30": lambda _: ({"Report.sso": _synthesis("3.30.22")}, None),
    "lowestoft": lambda _: (truth.lowestoft(), None),
    "index file": lambda _: (ices.indexed(ices.lowestoft("table{code}.dat")), None),
    "taf": lambda _: (ices.TAF, None),
    "flr": lambda _: ({"cod.RData": r.workspace(bytes)}, None),
    "flr structured": lambda _: (_structured(), None),
    "wham": lambda _: (r.wham((0.3, 0.7), bytes), None),
    "aspic": lambda folder: ({"run.inp": production.aspic(folder).read_bytes()}, "run.inp"),
    "jabba": lambda _: (production.jabba_files(), ""),
    "openmse": lambda _: ({"a.csv": production.table_text(production.openmse_rows())}, "a.csv"),
}


def damaged_text(data, rng):
    lines, words = data.splitlines(True), list(re.finditer(rb"[\w.+-]+", data))
    if not words:
        return data
    word, new = rng.choice(words[: rng.choice([40, None, None])]), rng.choice(WORDS)
    one, other = rng.randrange(len(lines)), rng.randrange(len(lines))
    place = rng.randrange(len(data))
    ways = [
        data[: word.start()] + new + data[word.end() :],
        data[: word.start()] + rng.choice(words)[0] + data[word.end() :],
        re.sub(rb"(?<![\w.])%b(?![\w.])" % re.escape(word[0]), new, data),
        b"".join([*lines[:one], re.sub(rb"[0-9][\w.+-]*", new, lines[one]), *lines[one + 1 :]]),
        b"".join(lines[:one] + lines[one + 1 :]),
        b"".join([*lines[:one], lines[other], *lines[one:]]),
        data[:place] + new + data[place + rng.randrange(30) :],
        data[:place],
    ]
    return rng.choices(ways, [5, 2, 3, 3, 2, 2, 2, 1])[0]


def damaged_binary(data, rng):
    """Most of it is numbers, so aim at the flags and lengths, at runs of numbers, or at names."""
    kind = rng.randrange(3)
    if kind == 0:
        places = [match.start() for match in re.finditer(rb"\0\0[\0-\x04][^\0]", data)]
        place, new = rng.choice(places), struct.pack(">i", rng.choice(WHOLES))
    elif kind == 1:
        vector = rng.choice(list(re.finditer(rb"(?s)\0\0[\0\x02]\x0e\0\0(..)", data)))
        length = int.from_bytes(vector[1]) or 1
        first = rng.choice([0, rng.randrange(length)])
        count = rng.choice([1, min(5, length - first), length - first])
        place, new = vector.end() + 8 * first, struct.pack(">d", rng.choice(REALS)) * count
    else:
        place = rng.choice(list(re.finditer(rb"(?s)\x80\x09\0\0\0.", data))).end()
        new = rng.choice(b"09-x+/ ").to_bytes()
    return data[:place] + new + data[place + len(new) :]


def stock_of_damaged(folder, source, seed):
    """The folder of the stock that was written, or None if the input was refused."""
    rng = random.Random(f"{source} {seed}")
    (folder := folder / str(seed)).mkdir()
    files, fitted = SOURCES[source](folder)
    files = {
        name: data if isinstance(data, bytes) else data.encode() for name, data in files.items()
    }
    for name in rng.choices(list(files), k=rng.choice([1, 1, 2])):
        is_binary = name.lower().endswith((".rds", ".rdata"))
        files[name] = (damaged_binary if is_binary else damaged_text)(files[name], rng)
    for name, data in files.items():
        (folder / "in" / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / "in" / name).write_bytes(data)
    try:
        if fitted is None:
            mse.import_stock(folder / "in", folder / "out")
        elif (result := mse.fit(folder / "in" / fitted)).informative:
            save_stock(result.stock, folder / "out")
    except InputError:
        assert not (folder / "out").exists()
    return str(folder / "out") if (folder / "out").exists() else None


@pytest.mark.parametrize("source", SOURCES)
def test_a_damaged_source_is_refused_or_gives_a_study(tmp_path, source):
    for seed in range(3):
        if stock := stock_of_damaged(tmp_path, source, seed):
            assert load_study(stock=stock, procedure="constant_catch").cases


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
def test_a_damaged_source_is_refused_or_runs(tmp_path, source):
    for seed in range(FIRST, LAST + 1):
        if stock := stock_of_damaged(tmp_path, source, seed):
            results = mse.run(stock=stock, procedure="constant_catch", replicates=2, years=3)
            assert np.isfinite(results.trajectories().ssb).all(), seed


def _run_of(count):
    """R's 1:count, which is saved as its length, its start and its step."""
    kind = r.whole(2) + r.packed(r.Symbol("compact_intseq")) + r.whole(254)
    return r.whole(238) + kind + r.packed([float(count), 1.0, 1.0]) + r.whole(254)


def _with_numbers(quant):
    stock = r.flstock()
    return r.rds(r.R(None, stock.attributes | {"stock.n": quant}))


HUGE = 2**31 - 1
# An environment is the first thing that can be referred to, and here it encloses itself.
CYCLE = r.whole(4, 0, 0x1FF, 0x1FF, 0x1FF, 0x1FF)
ZEROS = bytes(20_000_000)
HOSTILE = {
    "gzip bomb": lambda: ("a.rds", gzip.compress(ZEROS, 1), "over the limit"),
    "bzip2 bomb": lambda: ("a.rds", bz2.compress(ZEROS[:2_000_000], 1) * 99, "over the limit"),
    "xz bomb": lambda: ("a.rds", lzma.compress(ZEROS, preset=0), "over the limit"),
    "bomb in a bomb": lambda: ("a.rds", gzip.compress(gzip.compress(ZEROS, 1)), "not written by R"),
    "many parts": lambda: ("a.rds", r.rds(r.whole(19, HUGE, *[254] * 9000)), "over the limit"),
    "long vector": lambda: ("a.rds", r.rds(r.whole(14, HUGE)), "damaged|no FLStock"),
    "long text vector": lambda: ("a.rds", b"A\n2\n1\n1\n14\n%d\n" % HUGE, "over the limit"),
    "long code": lambda: ("a.rds", r.rds(r.whole(21, HUGE)), "over the limit"),
    "long run": lambda: (
        "a.rds",
        _with_numbers(r.R(1.0, {"dim": _run_of(HUGE), "dimnames": {"age": _run_of(HUGE)}})),
        "too long",
    ),
    "deep lists": lambda: ("a.rds", r.rds(r.whole(19, 1) * 4000), "nests too deeply"),
    "cycle": lambda: ("a.rds", r.rds(CYCLE), "no FLStock"),
    "cycle in a slot": lambda: ("a.rds", _with_numbers(r.whole(0x1FF)), "should"),
    "huge input file": lambda: (
        "a.dat",
        b"# ASAP VERSION 3\n500 1 150 100 1000 100 1",
        "ends before",
    ),
    "many repeats": lambda: (
        "a.inp",
        b"FIT\nt\nFOX YLD SSE\n" + b"2\n" * 6 + b"999*1 " * 20_000,
        "ends",
    ),
    "huge matrix": lambda: (
        "a.rdat",
        truth.bam().replace("c(12, 5)", "c(1e9, 1e9)").encode(),
        "matrix",
    ),
}


@pytest.mark.skipif(not HAS_RDATA, reason="the extra r is not installed")
@pytest.mark.parametrize("case", HOSTILE)
def test_a_hostile_file_is_refused_in_little_memory(monkeypatch, tmp_path, case):
    monkeypatch.setattr(objects, "MAX_BYTES", 3_000_000)
    monkeypatch.setattr(objects, "MAX_PARTS", 5000)
    name, data, cause = HOSTILE[case]()
    (tmp_path / name).write_bytes(data)
    (tmp_path / "NAA_table.RDS").touch()
    read = read_aspic if name.endswith(".inp") else mse.import_stock
    importlib.import_module("rdata")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 15_000_000
    finally:
        tracemalloc.stop()
