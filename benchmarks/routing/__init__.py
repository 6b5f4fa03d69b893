"""The routing solvers on public instances, beside PyVRP."""
