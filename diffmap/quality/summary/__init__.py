"""The one pass over the readings, which leaves a few numbers for each station and day."""
