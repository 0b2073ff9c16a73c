"""General ways to calculate an index. A definition picks one and gives it every number."""
