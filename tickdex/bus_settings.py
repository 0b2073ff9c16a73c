"""What the settings of NATS and MQTT have in common."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self

from msgspec.structs import replace

from engine.methodologies.base import Section
from tickdex.tls import TlsSettings


class BusSettings(Section, frozen=True):
    prefix: ClassVar[str]
    variables: ClassVar[dict[str, Callable[[str], Any]]] = {"url": str, "user": str, "password": str}

    url: str | None = None
    user: str | None = None
    password: str | None = None
    tls: TlsSettings | None = None

    def __repr__(self) -> str:
        return f"{type(self).__name__}(...)"  # it holds secrets

    def under(self, environment: Mapping[str, str]) -> Self:
        """With the environment's values on top. An empty variable counts as unset."""

        def given(prefix: str, kinds: Mapping[str, Callable[[str], Any]]) -> dict[str, Any]:
            values = {name: environment.get(prefix + name.upper()) for name in kinds}
            return {name: kinds[name](value) for name, value in values.items() if value}

        changes = given(self.prefix, self.variables)
        if files := given(f"{self.prefix}TLS_", {"ca": Path, "cert": Path, "key": Path}):
            changes["tls"] = replace(self.tls or TlsSettings(), **files)
        return replace(self, **changes)
