class InputError(ValueError):
    """A mistake in what the user gave us. Its text names the place and the cause."""


class MissingStateError(Exception):
    """An index cannot start yet. Its text says what it lacks."""


class LimitError(Exception):
    """An index's rules give no weights, and a person must decide. Its text names the limit."""
