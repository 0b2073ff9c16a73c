"""How to reach NATS, and what its streams keep."""

import re
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from engine.errors import InputError
from engine.methodologies.base import Section
from tickdex.bus_settings import BusSettings
from tickdex.rulebooks import blaming

_SEED = re.compile(r"^\s*(SU[A-Z2-7]{56})\s*$", re.MULTILINE)
_JWT = re.compile(r"BEGIN NATS USER JWT-+\s+([\w.=-]+)")


class NatsSettings(BusSettings, frozen=True):
    prefix = "TICKDEX_NATS_"
    variables = BusSettings.variables | {"token": str, "creds": Path, "nkey": Path}

    token: str | None = None
    creds: Path | None = None
    nkey: Path | None = None
    replicas: Annotated[int, Meta(ge=1, le=5)] | None = None
    """Here and below, a stream keeps what it has unless told otherwise."""
    duplicate_window_seconds: Annotated[float, Meta(ge=0.1, le=86_400)] | None = None

    def connect_options(self) -> dict[str, Any]:
        """Credentials and TLS, as the client takes them."""
        return self._credentials() | ({"tls": self.tls.context()} if self.tls else {})

    def _credentials(self) -> dict[str, Any]:
        if bool(self.user) != bool(self.password):
            raise InputError(
                f"NATS needs both a user and a password, or neither: `nats.user` or {self.prefix}USER, "
                f"and `nats.password` or {self.prefix}PASSWORD"
            )
        if len(ways := [way for way in ("user", "token", "creds", "nkey") if getattr(self, way)]) > 1:
            raise InputError(f"the NATS credentials are given as {' and as '.join(ways)}; keep only one")
        if self.creds:
            from nats.aio.client import RawCredentials

            # The library spins for ever on a file without a JWT, and misreads Windows line ends.
            jwt, seed = _found(_JWT, "user JWT", self.creds), _found(_SEED, "user seed", self.creds)
            text = f"BEGIN NATS USER JWT\n{jwt}\nBEGIN USER NKEY SEED\n{seed}\n"
            return {"user_credentials": RawCredentials(text)}
        if self.nkey:
            return {"nkeys_seed_str": _found(_SEED, "user seed", self.nkey)}
        if self.user:
            return {"user": self.user, "password": self.password}
        return {"token": self.token} if self.token else {}


def _found(pattern: re.Pattern[str], what: str, file: Path) -> str:
    with blaming(file):
        if match := pattern.search(file.read_text(encoding="utf-8-sig", errors="replace")):
            return match[1]
        raise ValueError(f"the file holds no NATS {what}")


_Gigabytes = Annotated[float, Meta(ge=0, le=1e9)]


class RetentionSettings(Section, frozen=True):
    """Zero lifts a limit. Without a key, a stream keeps the limit that it has: at first none."""

    ticks_per_index: Annotated[int, Meta(ge=0)] = 0
    journal_days: Annotated[int, Meta(ge=0, le=100_000)] | None = None
    journal_gb: _Gigabytes | None = None
    results_gb: _Gigabytes | None = None
