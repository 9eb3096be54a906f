"""A map in a hardware codec as a DDS or KTX2 file, which a GPU samples as an ordinary texture."""

import math
import struct
from pathlib import Path

import numpy as np

from ...kernels.codecs.fixed import BLOCK_TEXELS
from ..baked.files import Files, textures_in
from ..baked.texture_set import TextureSet
from ..codecs.curves import square_curve
from ..model.arrays import Array, offsets
from ..model.errors import DagTexError, require_known
from ..model.layers import Encoding
from ..system.output import replacing

# For each codec: a block's words, and its numbers in DXGI, Vulkan and Khronos's colour models.
# In the first two, the next number is the same format in sRGB.
_FORMATS = {"bc1": (2, 71, 131, 128), "bc7": (4, 98, 145, 134), "astc": (4, 0, 157, 162)}
SUFFIXES = (".dds", ".ktx2")


def _block_image(textures: TextureSet, slot: int, block_words: int) -> Array:
    """A layer's compressed blocks as an image (rows, columns, words of a block).

    Each page is a rectangle of 16×8 blocks, made of two squares that follow the curve.
    """
    words, sizes = textures.records.map_words(slot), textures.records.page_sizes(slot)
    counts = -(-sizes // BLOCK_TEXELS)
    pages = np.arange(len(sizes)).repeat(counts)
    blocks = np.arange(len(pages)) - offsets(counts)[pages]
    square = square_curve(textures.settings.order, 3)
    x, y = np.concatenate((square, square + (8, 0)))[blocks].T
    across = math.ceil(math.sqrt(len(sizes) / 2))
    image = np.zeros((8 * -(-len(sizes) // across), 16 * across, block_words), np.uint32)
    firsts = words[pages] + 2 + block_words * blocks
    image[8 * (pages // across) + y, 16 * (pages % across) + x] = words[
        firsts[:, None] + np.arange(block_words)
    ]
    return image


def _dds_header(width: int, height: int, size: int, dxgi: int) -> bytes:
    surface = struct.pack("<4s7I44x", b"DDS ", 124, 0x81007, height, width, size, 0, 1)
    return surface + struct.pack("<2I4s20xI16x5I", 32, 4, b"DX10", 0x1000, dxgi, 3, 0, 1, 0)


def _plain_dds(texels: Array, dxgi: int) -> bytes:
    header = bytearray(_dds_header(texels.shape[1], len(texels), texels[0].nbytes, dxgi))
    struct.pack_into("<I", header, 8, 0x100F)  # it gives the size of a row, and not of all
    return bytes(header) + texels.tobytes()


def half_float_dds(texels: Array) -> bytes:
    """Of float16 RGBA (height, width, 4)."""
    return _plain_dds(texels, 10)


def rgba8_dds(words: Array) -> bytes:
    return _plain_dds(words, 28)


def rgb9e5_dds(texels: Array) -> bytes:
    return _plain_dds(texels, 67)


def bc7_dds(blocks: Array) -> bytes:
    """Of as many bytes (height, width) as it has texels."""
    height, width = blocks.shape
    return _dds_header(width, height, blocks.nbytes, _FORMATS["bc7"][1]) + blocks.tobytes()


def _ktx2_header(width: int, height: int, size: int, codec: str, srgb: bool) -> bytes:
    block_words, _, vulkan, model = _FORMATS[codec]
    description = struct.pack(
        "<2I2H8BB7xH2B4x2I",
        *(44, 0, 2, 40),
        *(model, 1, 1 + srgb, 0, 3, 3, 0, 0),
        4 * block_words,
        *(0, 32 * block_words - 1, 0, 0, 0xFFFFFFFF),
    )
    header = b"\xabKTX 20\xbb\r\n\x1a\n" + struct.pack(
        "<9I4I2Q3Q",
        *(vulkan + srgb, 1, width, height, 0, 0, 1, 1, 0),
        *(104, len(description), 0, 0, 0, 0),
        *(160 if block_words == 4 else 152, size, size),
    )
    return header + description + bytes(-len(header + description) % (4 * block_words))


def write_texture(textures: Files, path: str | Path, map: str = "base_color") -> None:
    baked, path = textures_in(textures), Path(path)
    codec = baked.settings.codec
    require_known("map", map, baked.maps)
    require_known("texture suffix", path.suffix.lower(), SUFFIXES)
    if codec not in _FORMATS:
        raise DagTexError(f"a GPU cannot sample {codec}; recompress to {', '.join(_FORMATS)} first")
    block_words, dxgi, _, _ = _FORMATS[codec]
    image = _block_image(baked, baked.maps.index(map), block_words)
    shape = 4 * image.shape[1], 4 * image.shape[0], image.nbytes
    srgb = baked.layer(map).encoding == Encoding.SRGB
    if path.suffix.lower() == ".ktx2":
        header = _ktx2_header(*shape, codec, srgb)
    elif dxgi:
        header = _dds_header(*shape, dxgi + (srgb and codec != "bc1"))  # few open BC1 as sRGB
    else:
        raise DagTexError("DDS has no standard place for ASTC; write a .ktx2")
    with replacing(path) as temporary:
        temporary.write_bytes(header + image.tobytes())
