"""What a map is fitted to: the stations' monthly values, and covariates."""
