"""Which days a market is open: the `holidays` library's rules, our corrections, the user's overrides."""
