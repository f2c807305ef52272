"""Kriging: `estimator` is the method, `solve` its equations, and `reml` its parameters."""
