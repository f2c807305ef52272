"""From many files to one lazy Dataset: scan them, locate the stations, build the graph."""
