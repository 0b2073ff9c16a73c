import os
import subprocess
import sys

import tickdex
from tests.recordings.tools import record, serving
from tests.support.data import ROOT
from tests.support.short_day import MESSAGES

DOWNSTREAM = """
import asyncio
import socket
import urllib.request

import pytest
import tickdex

OPTIONS = {"index": "short.toml", "start": "2026-03-02", "level": 100}
connections = []


def test_sync(tickdex_engine):
    engine = tickdex_engine("recording", **OPTIONS)
    connections.append(socket.create_connection(("127.0.0.1", int(engine.url.rpartition(":")[2])), 30))
    with urllib.request.urlopen(engine.http_url + "/readyz") as response:
        assert response.status == 200
    results = engine.play()
    assert results == list(tickdex.replay("recording", **OPTIONS)) == engine.play()
    assert results[-1].level == 110


def test_the_broker_has_stopped():
    # Its port may be another's by now, so the proof is that a connection to it has ended.
    with connections[0] as connection, connection.makefile("rb") as heard:
        assert heard.read().startswith(b"INFO")


@pytest.mark.asyncio
async def test_async(tickdex_engine):
    engine = tickdex_engine("recording", **OPTIONS)
    async with tickdex.subscribe(engine.url) as results:
        played = await asyncio.to_thread(engine.play, speed=5000)
        assert [await anext(results) for _ in range(43)] == played


def test_bad_input(tickdex_engine):
    with pytest.raises(tickdex.InputError, match="missing.csv"):
        tickdex_engine("missing.csv", **OPTIONS)
"""


async def test_another_project_gets_the_fixture_in_sync_and_async_tests(site, tmp_path):
    async with serving(site):
        await site.send(MESSAGES)
    await record(site, tmp_path / "recording")
    (tmp_path / "test_downstream.py").write_text(DOWNSTREAM)
    (tmp_path / "pytest.ini").write_text("[pytest]\nasyncio_default_fixture_loop_scope = function\n")
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-W",
        "error",
        "--basetemp",
        "temp",
        "test_downstream.py",
    ]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120)
    assert (run.returncode, run.stderr) == (0, ""), run.stdout + run.stderr
    assert "4 passed" in run.stdout


async def test_the_python_api_warns_of_a_recording_that_is_cut_short(site, tmp_path, caplog):
    async with serving(site):
        await site.send(MESSAGES)
    await record(site, tmp_path / "recording")
    (path,) = (tmp_path / "recording").glob("*.gz")
    path.write_bytes(path.read_bytes()[:-100])
    assert list(tickdex.replay(path, index=site.day.definition, start="2026-03-02", level=100))
    assert "is cut short" in caplog.text
