"""The one reader of formats that are described as data. See docs/catalog.md."""
