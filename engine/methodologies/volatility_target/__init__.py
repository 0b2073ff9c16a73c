"""A basket of futures trackers, weighted by momentum within a volatility target."""
