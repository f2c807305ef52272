"""Sizes past which a file is refused. Each is far above any real archive."""

UNPACKED_BYTES = 4 * 2**30  # of one file, or one member of a zip
PACKING_RATIO = 200  # real records pack 3 to 30 times
ALWAYS_UNPACKED_BYTES = 64 * 2**20  # below this, any ratio passes
LINE_BYTES = 2**20
PATTERN_SECONDS = 2  # for a description's pattern to search each MB; sound ones take milliseconds
FIRST_YEAR, LAST_YEAR = 1850, 2100
INTERVALS = 25_000_000  # on one time axis: 47 years of minutes
GRID_CELLS = 7_000_000  # read at once: all of ERA5-Land, or the whole disc of SARAH
