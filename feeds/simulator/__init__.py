"""A seeded, made-up market for any set of definitions. Its prices mean nothing."""
