"""The factors of a posterior besides its prior: one module for each kind of measurement or condition."""
