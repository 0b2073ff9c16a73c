from collections.abc import Sequence


def some_of(names: Sequence[str], most: int) -> str:
    """Such as "A, B and 3 more"."""
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)
