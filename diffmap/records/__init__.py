"""Records and station tables as they come, read into one form. See docs/records.md."""

from diffmap.records.averaging import average
from diffmap.records.formats import register_format
from diffmap.records.monthly_table import read_monthly
from diffmap.records.objects.convert import as_records
from diffmap.records.open import open_records
from diffmap.records.source import Source
from diffmap.records.station_table import read_stations
from diffmap.records.zarr_store import write_zarr

__all__ = [
    "Source",
    "as_records",
    "average",
    "open_records",
    "read_monthly",
    "read_stations",
    "register_format",
    "write_zarr",
]
