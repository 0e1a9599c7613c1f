import dataclasses
import sys

import hypothesis
import pytest

from mse.cli import main
from mse.scoring.statistics import plugins
from mse_base.workers import limit_threads
from procedures.rule import DECLARED

# Windows lacks the signals that it names. `.ci/windows` kills and resumes a run there.
collect_ignore = ["mse/running/test_resuming.py"] if sys.platform == "win32" else []
limit_threads()
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def keep_refits_out_of_the_home_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MSE_REFITS", str(tmp_path_factory.mktemp("refits")))
        yield


@pytest.fixture(autouse=True, scope="module")
def forget_the_plugins_of_a_module():
    before = {kind: dict(rules) for kind, rules in DECLARED.items()}
    yield
    plugins._registered.clear()
    for kind, rules in DECLARED.items():
        for name in [name for name, rule in rules.items() if not rule.built_in]:
            del rules[name]
        rules.update(before.get(kind, {}))


@dataclasses.dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """`command("run", "seed=2")` is that `mse` command, run in this process in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        finished = Finished(main([str(each) for each in arguments]), *capfd.readouterr())
        assert finished.status == status, finished.err
        return finished

    return run
