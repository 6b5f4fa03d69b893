"""Benchmarks of the built-in solvers on the bundled instances."""
