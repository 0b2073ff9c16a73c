"""deploy/settings/tickdex.toml shows every key, in a form that works."""

import re
import tomllib

import pytest
from msgspec import inspect

from tests.deploy.rehearsal import DEPLOY
from tickdex.checking import check_file
from tickdex.settings import Settings, read_settings

FILE = DEPLOY / "settings/tickdex.toml"
UNCOMMENTED = re.sub(r"(?m)^#(?=\S)", "", FILE.read_text())


def keys_of(kind, prefix=""):
    for field in kind.fields:
        choices = getattr(field.type, "types", [field.type])
        if tables := [choice for choice in choices if isinstance(choice, inspect.StructType)]:
            yield from keys_of(tables[0], f"{prefix}{field.encode_name}.")
        else:
            yield prefix + field.encode_name


def is_shown(key):
    table = tomllib.loads(UNCOMMENTED)
    for part in key.split("."):
        if part not in table:
            return False
        table = table[part]
    return True


def test_every_key_of_the_settings_is_shown():
    keys = list(keys_of(inspect.type_info(Settings)))
    assert {"http", "nats.tls.ca", "input.symbol_map"} < set(keys)
    assert [key for key in keys if not is_shown(key)] == []


def test_every_key_shown_is_taken_and_the_defaults_shown_are_the_defaults(tmp_path):
    (tmp_path / "all.toml").write_text(UNCOMMENTED)
    settings, defaults = read_settings(tmp_path / "all.toml"), Settings()
    assert settings.nats.tls.ca == tmp_path / "ca.pem"
    assert (settings.snapshots, settings.mqtt.drop_counter) == (
        defaults.snapshots,
        defaults.mqtt.drop_counter,
    )


def test_as_it_comes_the_file_changes_nothing():
    assert read_settings(FILE) == Settings()


@pytest.mark.parametrize("name", ["tickdex.toml", "simulated.toml", "cluster.toml"])
def test_check_passes_the_file(name):
    assert check_file(DEPLOY / "settings" / name).startswith("settings for SOLCSIER")
