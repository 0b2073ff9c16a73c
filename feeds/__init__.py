"""Everything that brings messages in. Internal; the public API is `tickdex`."""
