"""The normaliser: missing codes, units, zones, stamps and repeats, alike for every source."""
