# WeatherLink's export. Each name is split over two rows: the first Rad. is the mean, the second the
# maximum. The clock, the order of dates and the weather's units are the owner's settings.
title: Davis WeatherLink
recognise: 'Solar\W+Solar\W+Hi\W+Solar\b.*\n\W*Date\W+Time\W.*Rad\.\W+Energy\W+Rad\.'
columns: {date: Date, hour: Time, ghi: Rad.}
units: W/m2
stamp: end
