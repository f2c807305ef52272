"""Kuo et al.'s monthly regressions on latitude, longitude and elevation."""
