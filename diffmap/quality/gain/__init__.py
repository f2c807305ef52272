"""Each sensor's gain through time: the level check, carried on to errors of a few percent."""
