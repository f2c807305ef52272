"""A Cloud Optimized GeoTIFF from blocks that are already compressed, which GDAL cannot take.

The file is a header, GDAL's note on the layout, a directory of tags for the map and for each
overview, and then the blocks, the smallest overview's first. GDAL still words the CRS and the
metadata: they are copied from a file of one cell.
"""

import math
import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from rasterio.io import MemoryFile

from diffmap.export.raster.blocks import BYTE_NODATA, block_side
from diffmap.geo.sources import geotiff_crs_options

CLASSIC_LIMIT = 2**32 - 2**26
"""Bytes of blocks beyond which the offsets need BigTIFF, with room left for the directories."""

_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_NOTE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s" % (len(_LAYOUT), _LAYOUT)
_LEADER = _TRAILER = 4  # bytes around each block

_ASCII, _SHORT, _LONG, _DOUBLE, _LONG8 = 2, 3, 4, 12, 16
_DTYPES = {_ASCII: "u1", _SHORT: "<u2", _LONG: "<u4", _DOUBLE: "<f8", _LONG8: "<u8"}
_FIRST_GEO_TAG, _GDAL_NODATA = 33550, 42113

Tags = dict[int, tuple[int, Any]]
"""By number, each tag's type and values."""


class _Variant(NamedTuple):
    """Classic TIFF and BigTIFF differ in the width of their counts and offsets."""

    magic: bytes
    entries: str
    offset: str
    offset_type: int


_CLASSIC, _BIG = (
    _Variant(b"II*\0", "H", "I", _LONG),
    _Variant(b"II+\0\x08\0\0\0", "Q", "Q", _LONG8),
)


def described(
    place: Mapping[str, Any],
    byte: bool,
    title: str,
    units: str,
    band_tags: Mapping[str, str],
    tags: Mapping[str, str],
) -> Tags:
    """The tags in which GDAL stores a map's place, nodata value, description and metadata."""
    profile = {"dtype": "uint8" if byte else "float32", "nodata": BYTE_NODATA if byte else math.nan}
    profile |= {**place, "width": 1, "height": 1, "count": 1, "endianness": "little"}
    profile |= geotiff_crs_options(place["crs"])
    with MemoryFile() as memory:
        with memory.open(driver="GTiff", **profile) as file:
            file.set_band_description(1, f"{title} ({units})" if units else title)
            file.set_band_unit(1, units)
            file.update_tags(1, **band_tags)
            file.update_tags(**tags)
        return _geo_tags(memory.read())


def write_cog(
    file: BinaryIO,
    shape: tuple[int, int],
    byte: bool,
    description: Tags,
    sizes: Sequence[np.ndarray],
    blocks: Iterable[bytes],
) -> None:
    """Write a whole file. `sizes` are the blocks' bytes at each level, from the map's own.

    `blocks` come row by row, from the last level to the first.
    """
    lengths = [level.astype(np.int64) + _LEADER + _TRAILER for level in sizes]
    variant = _BIG if sum(level.sum() for level in lengths) > CLASSIC_LIMIT else _CLASSIC

    def front(first_block: int) -> bytes:
        directories = []
        for level, own in enumerate(lengths):
            start = first_block + sum(later.sum() for later in lengths[level + 1 :])
            tags = _image_tags(shape, byte, level)
            tags[324] = variant.offset_type, start + own.cumsum() - own + _LEADER  # TileOffsets
            tags[325] = _LONG, sizes[level]  # TileByteCounts
            own_tags = {_GDAL_NODATA: description[_GDAL_NODATA]} if level else description
            directories.append(tags | own_tags)
        return _front(directories, variant)

    file.write(front(len(front(0))))  # its length does not depend on the offsets in it
    for block in blocks:
        file.writelines([struct.pack("<I", len(block)), block, block[-_TRAILER:]])


def _image_tags(shape: tuple[int, int], byte: bool, level: int) -> Tags:
    height, width = (math.ceil(size / 2**level) for size in shape)
    return {
        254: (_LONG, int(level > 0)),  # NewSubfileType: an overview
        256: (_LONG, width),
        257: (_LONG, height),
        258: (_SHORT, 8 if byte else 32),  # BitsPerSample
        259: (_SHORT, 8),  # Compression: deflate
        262: (_SHORT, 1),  # PhotometricInterpretation: grey
        277: (_SHORT, 1),  # SamplesPerPixel
        284: (_SHORT, 1),  # PlanarConfiguration
        317: (_SHORT, 1 if byte else 3),  # Predictor: none, or floating point
        322: (_SHORT, block_side(level)),  # TileWidth
        323: (_SHORT, block_side(level)),  # TileLength
        339: (_SHORT, 1 if byte else 3),  # SampleFormat: unsigned, or floating point
    }


def _front(directories: list[Tags], variant: _Variant) -> bytes:
    """All that comes before the blocks. Each directory is followed by its longer values."""
    offset = struct.Struct(f"<{variant.offset}")
    entry = struct.Struct(f"<HH{variant.offset}{offset.size}s")
    front = bytearray(variant.magic + bytes(offset.size) + _even(_NOTE))
    link = len(variant.magic)  # where the next directory's offset goes
    for tags in directories:
        offset.pack_into(front, link, len(front))
        front += struct.pack(f"<{variant.entries}", len(tags))
        link, longer = len(front) + len(tags) * entry.size, b""
        for number, (kind, values) in sorted(tags.items()):
            content = np.asarray(values, _DTYPES[kind]).tobytes()
            if len(content) > offset.size:
                address = offset.pack(link + offset.size + len(longer))
                longer, content = longer + _even(content), address
            front += entry.pack(number, kind, np.size(values), content)
        front += bytes(offset.size) + longer
    return bytes(front)


def _geo_tags(tiff: bytes) -> Tags:
    """GeoTIFF's and GDAL's tags in the first directory of a classic, little-endian file."""
    (start,) = struct.unpack_from("<I", tiff, 4)
    (entries,) = struct.unpack_from("<H", tiff, start)
    tags = {}
    for at in range(start + 2, start + 2 + 12 * entries, 12):
        number, kind, count, address = struct.unpack_from("<HHII", tiff, at)
        if number >= _FIRST_GEO_TAG:
            dtype = np.dtype(_DTYPES[kind])
            where = address if count * dtype.itemsize > 4 else at + 8
            tags[number] = kind, np.frombuffer(tiff, dtype, count, where)
    return tags


def _even(content: bytes) -> bytes:
    return content + bytes(len(content) % 2)
