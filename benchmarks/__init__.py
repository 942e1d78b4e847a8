"""The timings behind docs/benchmarks.md. Each module has `sections()`, and runs alone with `python -m`."""
