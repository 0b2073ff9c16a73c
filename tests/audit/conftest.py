import json
import sys

import pytest

from tests.audit.markets import make_market
from tests.support.messages import json_lines
from tickdex.cli import main


@pytest.fixture
def market(tmp_path):
    return lambda name, seed=0: make_market(name, tmp_path, seed)


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command line in this process, to save its start-up. Gives the exit code and both outputs."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tickdex", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def saved(tmp_path):
    def save(messages):
        path = tmp_path / "messages.jsonl"
        path.write_bytes(json_lines(messages))
        return path

    return save


@pytest.fixture
def explained(command):
    def explain(index, when, *arguments):
        code, output, errors = command("explain", index, "--at", when, "--format", "json", *arguments)
        assert code == 0, errors
        return json.loads(output)

    return explain
