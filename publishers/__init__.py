"""Everything that takes results out. Internal; the public API is `tickdex`."""
