"""What a user states: settings, data sets, catalogs and downloads."""
