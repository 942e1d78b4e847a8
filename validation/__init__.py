"""The long checks behind docs/validation.md. Each module has `sections()`, and runs alone with `python -m`."""
