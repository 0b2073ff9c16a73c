import subprocess
import sys
import zipfile

from tests.support.data import ROOT
from tests.support.processes import TICKDEX, Process, wait_for


def test_the_demo_runs_from_a_built_wheel_and_prints_every_close(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)
    command = [*TICKDEX, "demo", "--speed", "max", "--http", "127.0.0.1:0"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    table = done.stdout.partition("Closes of the SIMULATED market")[2]
    closed = [line.split()[0] for line in table.splitlines() if "close" in line]
    assert closed == ["SOLCSIER", "SOLGLOSI", "SOLSIER", "SOLSILV", "SOMAS"]
    assert "--server nats://127.0.0.1:" in done.stderr or "--nats nats://127.0.0.1:" in done.stderr


def test_the_demo_ticks_until_it_is_stopped(tmp_path, owned):
    demo = owned(Process([*TICKDEX, "demo", "--http", "127.0.0.1:0"], tmp_path / "demo.log")).launch()
    wait_for(lambda: "SOLSIER     tick" in demo.log and "SOMAS       tick" in demo.log, "the first ticks")
    assert demo.stop() == 0
