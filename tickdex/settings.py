"""The service's settings: a TOML file, with the command line's flags on top."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec

from engine.definitions.reading import builtin_ids
from engine.definitions.rulebook import Rulebook
from engine.methodologies.base import Section
from engine.patterns import cause_of
from feeds.files.source import Hints
from feeds.intake import ClockMode, InputRules
from tickdex.listening import parse_address
from tickdex.logs import LogFormat
from tickdex.mqtt_settings import MqttSettings
from tickdex.nats_settings import NatsSettings, RetentionSettings
from tickdex.rulebooks import blaming, load_rulebooks, read_toml

SectionT = TypeVar("SectionT", bound=msgspec.Struct)


class BrokerSettings(Section, frozen=True):
    """The embedded broker, which runs when no other is named."""

    listen: str | None = None
    mqtt_listen: str | None = None
    binary: str | None = None

    def __post_init__(self) -> None:
        for address in filter(None, (self.listen, self.mqtt_listen)):
            parse_address(address)


class SnapshotSettings(Section, frozen=True):
    every_seconds: Annotated[float, msgspec.Meta(ge=0)] = 60
    keep: Annotated[int, msgspec.Meta(ge=2)] = 3


class Settings(Section, frozen=True):
    indices: tuple[str, ...] = ()
    start: date | None = None
    level: float | None = None
    calendars: Path | None = None
    history: tuple[Path, ...] = ()
    files: Hints = Hints()
    """What the history files cannot say for themselves."""
    clock: ClockMode | None = None
    http: str | None = None
    data_dir: Path = Path("tickdex-data")
    log_format: LogFormat = LogFormat.TEXT
    nats: NatsSettings = NatsSettings()
    mqtt: MqttSettings = MqttSettings()
    broker: BrokerSettings = BrokerSettings()
    snapshots: SnapshotSettings = SnapshotSettings()
    retention: RetentionSettings = RetentionSettings()
    input: InputRules | None = None
    """Without it, the journal keeps the rules that it has."""

    def __post_init__(self) -> None:
        if self.http:
            parse_address(self.http)

    @property
    def names_no_index(self) -> bool:
        return not (self.indices or self.start or self.calendars)

    def rulebooks(self) -> list[Rulebook]:
        return load_rulebooks(self.indices or builtin_ids(), self.start, self.level, self.calendars)


def read_settings(path: Path) -> Settings:
    """Paths in the file are relative to the file."""

    def as_path(kind: type, value: Any) -> Path:
        if not isinstance(value, str):
            raise ValueError(f"expected a path, got `{type(value).__name__}`")
        return path.parent / Path(value).expanduser()

    table = read_toml(path)
    with blaming(path):
        try:
            settings = msgspec.convert(table, Settings, dec_hook=as_path)
        except msgspec.ValidationError as error:
            raise ValueError(cause_of(error)) from None
    indices = tuple(
        name if name.upper() in builtin_ids() else str(path.parent / name) for name in settings.indices
    )
    return msgspec.structs.replace(settings, indices=indices)


def overridden(section: SectionT, **flags: Any) -> SectionT:
    given = {name: value for name, value in flags.items() if value is not None and value != ()}
    return msgspec.structs.replace(section, **given)
