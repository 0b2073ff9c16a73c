from typing import TypeVar

Key = TypeVar("Key")


class Numbering(dict[Key, int]):
    """Numbers each key when it is first asked for."""

    def __missing__(self, key: Key) -> int:
        number = self[key] = len(self)
        return number
