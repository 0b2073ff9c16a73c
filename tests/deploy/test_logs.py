import json
import re
import subprocess
import sys
from datetime import UTC, datetime

from tests.support.processes import tickdex


def test_with_the_setting_every_line_from_start_to_stop_is_json(broker, service, tmp_path):
    (tmp_path / "settings.toml").write_text('log_format = "json"')
    running = service(
        "--nats", broker.url, "--index", "SOLSIER", "--config", tmp_path / "settings.toml"
    ).start()
    assert running.stop() == 0
    lines = [json.loads(line) for line in running.log.splitlines()]
    assert ("info", "calculating SOLSIER on the wall clock") in [
        (line["level"], line["message"]) for line in lines
    ]
    assert {datetime.fromisoformat(line["ts"]).tzinfo for line in lines} == {UTC}


def test_with_the_flag_even_a_wrong_settings_file_is_reported_as_json(tmp_path):
    outcome = tickdex("run", "--log-format", "json", "--config", tmp_path / "absent.toml")
    line = json.loads(outcome.stderr)
    assert (outcome.returncode, line["level"]) == (2, "error")
    assert "absent.toml" in line["message"]


def logged(format, statements):
    start = (
        f"import logging, warnings; from tickdex.logs import *; start_logging(format=LogFormat({format!r}))"
    )
    return subprocess.run(
        [sys.executable, "-c", f"{start}; {statements}"], capture_output=True, text=True
    ).stderr


def test_line_breaks_warnings_and_a_crash_stay_one_object_a_line():
    text = logged("json", r"logging.info('a\nb\x1b\udcff'); warnings.warn('old'); 1 / 0")
    message, warning, crash = map(json.loads, text.splitlines())
    assert message["message"] == "a\nb\x1b\udcff"
    assert "old" in warning["message"]
    assert crash["level"] == "critical"
    assert crash["exception"].endswith("ZeroDivisionError: division by zero")


def test_logs_for_people_have_the_time_the_level_and_no_control_characters():
    assert re.fullmatch(r"[\d-]{10} [\d:]{8} INFO    a\\nb\n", logged("text", r"logging.info('a\nb')"))
