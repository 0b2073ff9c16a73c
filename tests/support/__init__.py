"""What the tests share: message builders, the real data, and real processes."""
