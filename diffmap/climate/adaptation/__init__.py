"""Site adaptation: a site's long-term irradiation, from a short campaign and a long series.

The long series is a satellite's or a reanalysis's. `correction` learns its bias from the days that
the campaign measured, and removes it from all of the series (Polo et al. 2016 review such methods).
`exceedance` gives the yearly totals, their uncertainty, and the values exceeded with 50 to 99 %.
"""
