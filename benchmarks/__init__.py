"""Benchmarks. `docs/performance.md` has their method and their present figures."""
