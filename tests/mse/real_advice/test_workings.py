"""`mse advise` shows the quantities on the way to the advice."""

import json

import numpy as np
import pytest

import mse
from mse.cli import main
from mse_base.errors import InputError


@pytest.fixture
def data(tmp_path):
    (tmp_path / "data.csv").write_text("year,catch,index\n2001,90,8\n2002,100,10\n2003,110,5\n")
    return tmp_path / "data.csv"


def test_the_terminal_json_and_python_have_the_same_workings(data, capsys):
    keys = ("recent=1", "before=2", "cap=0.5", "constraints.max_fall=0.1")
    rule = ["procedure=index_ratio", *(f"procedure.{key}" for key in keys)]
    expected = {"previous_tac": 100, "recent_index": 5, "earlier_index": 9, "r": 5 / 9}
    expected = pytest.approx(expected | {"tac_before_constraints": 500 / 9})
    advice = mse.advise(data, *rule)
    assert advice.details == expected and advice.tac == pytest.approx(99)
    main(["advise", str(data), *rule, "--json"])
    assert json.loads(capsys.readouterr().out)["details"] == expected
    main(["advise", str(data), *rule])
    assert ["r", "0.555556"] in [line.split() for line in capsys.readouterr().out.splitlines()]


def test_a_detail_is_one_number_verdict_or_word(data):
    def giving(details):
        return mse.advise(data, procedure=lambda seen: mse.Advice(1.0, details=details)).details

    given = {"low": np.array([True]), "years": np.int64(3), "basis": "mean"}
    assert json.dumps(giving(given)) == '{"low": true, "years": 3, "basis": "mean"}'
    with pytest.raises(InputError, match="detail index of lambda must be one number"):
        giving({"index": np.ones((1, 3))})
    with pytest.raises(InputError, match="details by name"):
        giving([1.0])
