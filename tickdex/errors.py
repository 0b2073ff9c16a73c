class ServiceError(Exception):
    """The service cannot go on, through no mistake in its input. The text says what to do."""
