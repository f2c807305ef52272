"""What a study names, opened by `read` and then fixed for the whole run by `settle`."""
