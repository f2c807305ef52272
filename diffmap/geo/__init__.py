"""Grids, rasters, polygons and terrain: the ground that mapping and siting share."""
