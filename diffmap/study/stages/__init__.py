"""The steps of a run. `read` and `inputs` open what a study names; the rest work on that."""
