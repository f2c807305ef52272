"""From the text of a cell or a header to a number, a time, a unit or a role."""
