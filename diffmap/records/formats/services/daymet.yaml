# The single-pixel extraction. Every year has 365 days, so leap years lack 31 December.
title: Daymet
recognise: 'Daymet[\s\S]*\bsrad\b|\byday\W+dayl\W.*\bsrad\b'
columns: {year: year, day_of_year: yday, ghi: srad*}
mean_over: dayl*
units: W/m2
timezone: longitude
stamp: day
modelled: true
header: ['Latitude:\s*{latitude}', 'Longitude:\s*{longitude}', 'Elevation:\s*{elevation}']
