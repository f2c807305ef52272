"""Working out how to read a file, by comparing its readings with the sun where it is silent.

Start at `propose`. Nothing here changes how a file is read: it only proposes flags.
"""
