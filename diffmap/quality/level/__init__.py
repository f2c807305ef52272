"""The `level` check: find the periods in which a pyranometer reads about 8 % or more off.

It needs only GHI. For station s on day d of month m, in natural logarithms,

    peak(s, d) = expected(s, m) + envelope(s, d) + cloud(s, d)

    peak      the log clear-sky index, ln(GHI / clear-sky GHI), of the day's best two hours
    expected  the same for a sound sensor on a clear day, from the neighbours and other years
    envelope  the upper envelope of the rest, which is the sensor's log gain. It changes in steps
    cloud     near 0 on a clear day, negative on others, and seldom positive

`neighbours` gives `expected`, `envelope` finds the steps, and `faults` decides which are too large
to be haze. `quality.gain` then estimates the smaller errors.

Every constant of this check is a judgement, chosen with the Dutch, Taiwanese and Brazilian networks
in view: no fit or paper is on record for any. `python -m benchmarks.sensor_checks` counts the false
findings that they give, and the planted faults that they find.
"""
