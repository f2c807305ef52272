"""diffmap's own store of records."""
