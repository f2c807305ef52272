"""A sensor's clear-sky level through time, against its past, its neighbours and the sky."""
