"""What `monthly_table` must work out: the months, the quantities and their units."""
