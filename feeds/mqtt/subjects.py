"""The journal subject for an MQTT topic."""

import hashlib
from functools import lru_cache
from urllib.parse import quote_from_bytes

_LONGEST = 1000  # a NATS server hangs up on a command of more than 4,096 bytes


@lru_cache(1024)
def subject_of(topic: bytes) -> str:
    """Level for level. Only a slash makes a level, so a topic cannot pose as one that it may not use."""
    levels = [quote_from_bytes(level, "").replace(".", "%2E") or "%" for level in topic.split(b"/")]
    subject = ".".join(levels if len(levels) > 1 else [*levels, "%"])
    if len(subject) > _LONGEST:
        return f"{subject[:_LONGEST]}%{hashlib.sha256(topic).hexdigest()[:16]}"
    return subject
