"""Help, the version and shell completion."""

import os
import re
import shlex
import subprocess
import sys
import tomllib

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from tests.support.data import ROOT
from tests.support.processes import TICKDEX, tickdex
from tickdex.cli import app

COMMANDS = get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_examples_that_parse(name):
    text = CliRunner().invoke(app, [name, "--help"]).stdout
    [block] = re.findall(r"Examples?:\n((?: +tickdex .*\n)+)", text)
    examples = [shlex.split(example) for example in re.split(r"&&|\||\n", block) if "tickdex" in example]
    assert examples[0][1] == name
    for _, command, *arguments in examples:
        COMMANDS[command].make_context(command, arguments)


def test_the_version_is_the_projects():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    outcome = tickdex("--version")
    assert (outcome.returncode, outcome.stdout) == (0, f"tickdex {version}\n")


def test_help_lists_every_command_without_loading_the_engine():
    command = [sys.executable, "-X", "importtime", "-m", "tickdex", "--help"]
    outcome = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.findall(r"(?m)^  (\w+)  ", outcome.stdout.partition("Commands:")[2]) == list(COMMANDS)
    loaded = {line.rpartition("|")[2].strip() for line in outcome.stderr.splitlines()}
    assert not loaded & {"numpy", "scipy", "pyarrow", "msgspec", "nats", "aiohttp", "asyncio", "holidays"}
    assert {module for module in loaded if module.startswith(("engine.", "feeds."))} == {"engine.errors"}


def test_bash_completes_commands_flags_choices_and_ids_and_leaves_files_to_the_shell(tmp_path):
    program = tmp_path / "tickdex"
    program.write_text(f'#!/bin/sh\nexec {shlex.join(TICKDEX)} "$@"\n')
    program.chmod(0o755)
    expected = {
        "re": "replay record restate",
        "run --log": "--log-format",
        "run --clock f": "feed",
        "run --index SOLSI": "SOLSIER SOLSILV",
        "run --config dep": "",
    }
    script = """
        source <(tickdex --show-completion)
        read -r _ _ fallback _ function _ < <(complete -p tickdex)
        echo "$fallback"
        for line; do
            COMP_WORDS=(tickdex $line); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            "$function" tickdex; echo "${COMPREPLY[*]}"
        done
    """
    environment = os.environ | {"HOME": str(tmp_path), "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    outcome = subprocess.run(
        ["bash", "-c", script, "bash", *expected], capture_output=True, text=True, env=environment
    )
    assert outcome.stdout.splitlines() == ["default", *expected.values()], outcome.stderr
