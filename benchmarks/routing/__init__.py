"""Benchmarks of the routing solvers on public instances, beside PyVRP."""
