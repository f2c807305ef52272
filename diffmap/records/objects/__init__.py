"""pandas and xarray objects as records, and results as the kind of object that came in."""
