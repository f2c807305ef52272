"""Settling a file's unit, zone and stamp, and from them its intervals."""
