"""Index definitions: reading them, and the built-in ones."""
