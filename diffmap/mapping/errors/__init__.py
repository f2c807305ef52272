"""How wrong a map may be: standard errors, year-to-year variation and extrapolation."""
