"""Delimited text, sheets and Parquet: the header, the columns, and each station's rows."""
