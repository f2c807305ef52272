"""Estimate each pyranometer's gain (reading over truth) month by month, from GHI alone.

The level check (`quality.level`) finds faults above about 8 %. This package divides those out and
estimates the few percent that remain. For station s in month m, in natural logarithms,

    k(s, m) = c(s, m) + h(s, m) + b(s) + g(s, m) + g0(s) + e(s, m)

    k   the log clear-sky index, ln(GHI / clear-sky GHI), of the month's clear days
    c   its climatological value for a sound sensor, from turbidity, latitude and season
    h   the haze anomaly of that month, which neighbouring stations share
    b   the bias of the clear-sky model at the station: constant, and correlated in space
    g   the sensor's own log gain: a Markov chain that drifts, and steps when it is serviced
    g0  a log gain common to the region's sensors, as from their calibration reference
    e   noise: Student's t with 4 degrees of freedom

One record shows only the sum b + g + g0. A network separates the terms, because neighbours share
b, while sensors err independently and mostly read low. If their indices agree the sensors are
sound, however hazy the region. If they scatter, maintenance is poor and the highest show b.
Only the priors separate g0 from b. The reported gain is exp(g + g0), at its posterior median.

`clear_sky_model` gives k, c, h and the scale of e, and `priors` the distributions of b, g and g0.
`markov_chain` infers g from one record, `region` infers b and g0 from the neighbours, and
`estimate` joins the two. `obstruction` finds the losses that no gain describes, and
`restoration` puts them back.

No constant here comes from a paper. Each file says which were set from data. A "judgement" has no
fit on record: it was chosen with the Dutch, Taiwanese and Brazilian networks in view.
`python -m benchmarks.sensor_gains` measures how well they do together.
"""
