"""Finding files, unpacking them, and giving their text to a reader."""
