"""Logs go to standard error: lines for people, or one JSON object a line."""

import json
import logging
import sys
from datetime import UTC, datetime
from enum import StrEnum
from types import TracebackType

from publishers.text import printable

log = logging.getLogger("tickdex")


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class _ForPeople(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


class _ForPrograms(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        fields = {
            "ts": moment.replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        return json.dumps(fields)


def start_logging(level: int = logging.INFO, format: LogFormat = LogFormat.TEXT) -> None:
    handler = logging.StreamHandler()
    if format is LogFormat.JSON:
        handler.setFormatter(_ForPrograms())
        logging.captureWarnings(True)
        sys.excepthook = _log_crash
    else:
        handler.setFormatter(_ForPeople("%(asctime)s %(levelname)-7s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(level=level, handlers=[handler], force=True)


def report_failure(cause: str) -> None:
    """A command's last words, which matter most to whatever collects its logs."""
    if any(isinstance(handler.formatter, _ForPrograms) for handler in logging.root.handlers):
        log.error("%s", cause)
    else:
        print(f"error: {printable(cause)}", file=sys.stderr)


def _log_crash(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
    log.critical("stopped by %s", kind.__name__, exc_info=(kind, error, traceback))
