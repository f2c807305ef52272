"""A satellite atlas or a grid under the map, which the stations correct."""
