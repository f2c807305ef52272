"""The steps from a study's inputs to its run folder. `chain` joins them."""
