"""From a fitted model to its layers, on a terrain or at points."""
