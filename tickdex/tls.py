"""TLS for a connection to either bus."""

import ssl
from pathlib import Path

from engine.errors import InputError
from engine.methodologies.base import Section


class TlsSettings(Section, frozen=True):
    ca: Path | None = None
    """Without it, the system's authorities are trusted."""
    cert: Path | None = None
    key: Path | None = None

    def context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.ca)
            if self.cert:
                context.load_cert_chain(self.cert, self.key, password="")  # never prompt for one
        except OSError as error:
            files = ", ".join(str(path) for path in (self.ca, self.cert, self.key) if path)
            raise InputError(f"cannot use the TLS files {files}: {error.strerror or error}") from None
        return context
