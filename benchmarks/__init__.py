"""Scripts that measure the figures in docs/ and in the pages here, on DIFFMAP_DATA."""
