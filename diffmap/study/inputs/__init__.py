"""`read` opens the files that a study names, and `settle` makes a run's inputs of them."""
