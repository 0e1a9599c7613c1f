import dataclasses

import hypothesis
import pytest

from mse.cli import main
from mse_base.workers import limit_threads

limit_threads()
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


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
