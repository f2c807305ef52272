"""The one reader of formats that are described as data. See docs/formats.md."""
