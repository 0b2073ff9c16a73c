"""Where the MQTT broker is, and how to get in."""

from typing import TYPE_CHECKING, Annotated
from urllib.parse import unquote, urlsplit

from engine.errors import InputError
from engine.patterns import spelt
from tickdex.bus_settings import BusSettings
from tickdex.listening import parse_address
from tickdex.tls import TlsSettings

if TYPE_CHECKING:
    from feeds.mqtt.connection import Endpoint

_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883}


class MqttSettings(BusSettings, frozen=True):
    prefix = "TICKDEX_MQTT_"

    client_id: Annotated[str, spelt(r"[A-Za-z0-9_-]{1,100}", "up to 100 letters, digits, _ and -")] | None = (
        None
    )
    """Without it, the installation makes one up and keeps it."""
    drop_counter: Annotated[str, spelt(r"[^#+\x00]{0,1000}", "a topic without wildcards")] = (
        "$SYS/broker/publish/messages/dropped"
    )
    """The topic on which the broker counts the messages that it drops."""

    def __post_init__(self) -> None:
        if self.url:
            _address(self.url)

    def endpoint(self) -> "Endpoint":
        """Credentials in the address win over the others."""
        from feeds.mqtt.connection import Endpoint

        host, port, is_secure, named_user, named_password = _address(self.url or "")
        if self.tls and not is_secure:
            raise InputError("`mqtt.tls` is set, so the MQTT address must begin with mqtts://")
        user = named_user or self.user
        password = named_password or self.password
        if password and not user:
            raise InputError("an MQTT password needs a user; set TICKDEX_MQTT_USER or `mqtt.user`")
        try:
            f"{user}{password}".encode()
        except UnicodeError:
            raise InputError("the MQTT user and password must be UTF-8") from None
        return Endpoint(
            host, port, user, password, (self.tls or TlsSettings()).context() if is_secure else None
        )


def _address(url: str) -> tuple[str, int, bool, str, str]:
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        # With a path, part of a password may be passing for the host.
        if parts.scheme not in _PORTS or parts.path.strip("/") or parts.query or parts.fragment:
            raise ValueError
        if not parts.hostname or parts.port == 0:
            raise ValueError
        host, port = parse_address(f"{parts.hostname}:{parts.port or _PORTS[parts.scheme]}")
    except (ValueError, InputError):
        raise InputError(
            "the MQTT address must be like mqtt://HOST:1883 or mqtts://USER:PASSWORD@HOST:8883, "
            "with any of / ? # in the credentials percent-encoded"
        ) from None
    return (
        host,
        port,
        _PORTS[parts.scheme] == 8883,
        unquote(parts.username or ""),
        unquote(parts.password or ""),
    )
