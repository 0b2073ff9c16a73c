"""Text fields with a pattern, and errors that say in words what the pattern wants."""

from msgspec import Meta

_IN_WORDS: dict[str, str] = {}


def spelt(pattern: str, in_words: str) -> Meta:
    whole = rf"^{pattern}\Z"
    _IN_WORDS[f"`str` matching regex {whole!r}"] = in_words
    return Meta(pattern=whole)


def cause_of(error: Exception) -> str:
    cause = str(error)
    for by_pattern, in_words in _IN_WORDS.items():
        cause = cause.replace(by_pattern, in_words)
    return cause
