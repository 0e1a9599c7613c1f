"""The installed `mse`, as a user of cmd.exe meets it. `.ci/windows` runs this under Wine."""

import _winapi
import codecs
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from made_up_synthesis import Model

PATIENCE_SECONDS = 900
SCRIPTS = Path(sys.executable).parent
PLUGIN = '''
import os
import time
from pathlib import Path

import mse

if not Path("parent").exists():
    Path("parent").write_text(str(os.getpid()))


@mse.procedure
def føre_var(seen, share: float = 0.5):
    """Holds up all but the first parts for as long as there is a gate."""
    while Path("gate").exists() and any(Path("killed").glob("trajectories/*.parquet")):
        Path(f"waiting-{os.getpid()}").touch()
        time.sleep(0.5)
    return mse.Advice(tac=share * seen.catch()[:, -1] + 50)
'''
WITH_PLUGIN = (
    r'mse run "plugins=[my rules\mine.py]" procedure=føre_var "procedure.label=\"føre var 鱈\"" '
    '"only=[mean]" replicates=6000 years=3 report=false'
)


def typed(line: str, status: int = 0) -> str:
    """What cmd.exe prints for the line. It must be UTF-8."""
    print(">", line, flush=True)
    done = subprocess.run(line, shell=True, capture_output=True, timeout=PATIENCE_SECONDS)
    printed = (done.stdout + done.stderr).decode("utf-8")
    assert done.returncode == status, printed
    return printed


def files_in(folder: str) -> dict[Path, bytes]:
    files = [*Path(folder).glob("*.*"), *Path(folder).glob("trajectories/*")]
    return {file: file.read_bytes() for file in files if file.is_file()}


def same_trajectories(one: str, other: str) -> bool:
    return pd.read_parquet(f"{one}/trajectories").equals(pd.read_parquet(f"{other}/trajectories"))


def waiting_workers(run: subprocess.Popen) -> list[int]:
    """A handle on each of the two, once both are held up at the gate."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while len(waiting := list(Path().glob("waiting-*"))) < 2:
        assert run.poll() is None and time.monotonic() < deadline, "The workers did not start."
        time.sleep(0.5)
    numbers = [int(file.name.partition("-")[2]) for file in waiting]
    return [_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, each) for each in numbers]


def the_default_study() -> None:
    assert "±" in typed("mse run --out default")
    assert Path("default/report.html").exists()


def a_plugin_on_two_workers() -> None:
    Path("my rules").mkdir()
    Path("my rules/mine.py").write_text(PLUGIN, encoding="cp1252")
    assert "føre var 鱈" in typed(f"{WITH_PLUGIN} workers=1 out=one")
    assert "on 2 workers" in typed(f"{WITH_PLUGIN} workers=2 out=two")
    assert same_trajectories("one", "two")
    assert Path("two/scores.csv").read_bytes().startswith(codecs.BOM_UTF8)


def a_kill_and_a_resume() -> None:
    Path("parent").unlink()
    Path("gate").touch()
    line = f"{WITH_PLUGIN} workers=2 out=killed"
    print(">", line, "(to be killed)", flush=True)
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        try:
            workers = waiting_workers(run)
            # The Python behind mse.exe. Its number is that of the first to load the plugin.
            os.kill(int(Path("parent").read_text()), signal.SIGTERM)
        except BaseException:
            run.kill()
            raise
    for worker in workers:
        assert _winapi.WaitForSingleObject(worker, 60_000) == 0, "A worker outlived its parent."
    Path("gate").unlink()
    assert "parts are already done" in typed(line)
    assert same_trajectories("one", "killed")


def a_file_that_is_open_in_excel() -> None:
    before, line = files_in("two"), f"{WITH_PLUGIN} workers=1 out=two seed=2 --overwrite"
    # Like Excel, Python lets others read a file that it has open, but not rename it.
    with Path("two/scores.csv").open("rb"):
        refusal = typed(line, status=2)
    assert "scores.csv" in refusal and "close it" in refusal, refusal
    assert files_in("two") == before
    assert re.search(r"(\d+) of \1 parts are already done", typed(line))
    assert not same_trajectories("one", "two")


def an_import_and_the_command_that_it_suggests() -> None:
    Path("from ss").mkdir()
    Path("from ss/Report.sso").write_text(Model().report("3.30.22"))
    printed = typed(r'mse import "from ss\Report.sso" "out=stocks\torsk (nord)"')
    suggested = re.findall(r"Next: (.*\S)", printed)[0]
    typed(f"{suggested} replicates=20 report=false out=imported")
    assert "name of a device" in typed("mse template out=aux", status=2)


if __name__ == "__main__":
    assert sys.platform == "win32"
    sys.stdout.reconfigure(encoding="utf-8")
    os.environ["PATH"] = f"{SCRIPTS};{os.environ['PATH']}"
    the_default_study()
    a_plugin_on_two_workers()
    a_kill_and_a_resume()
    a_file_that_is_open_in_excel()
    an_import_and_the_command_that_it_suggests()
