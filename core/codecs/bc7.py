"""BC7: eight bits a value, from etcpak. In an atlas, blocks of normals may be fitted again."""

from functools import partial

import numpy as np

from ...kernels.codecs.bc7_directions import IS_DIRECTION, refit_directions, thread_scratch
from ...kernels.codecs.pages import CODEC_BC7
from ...kernels.threads import in_parallel, thread_count
from ..model.arrays import Array
from ..system.libraries import library
from .codec import Codec, Request
from .hardware import hardware_codec

# The standard's 64 partitions into two subsets: the second one's anchor, and then its texels.
_PARTITIONS = """
    FCCCC F8888 FEEEE FECC8 FC880 FFEEC FFEC8 FEC80 FC800 FFFEC FFE80 FE800 FFFE8 FFF00 FFFF0 FF000
    FF710 2008E 87100 208CE 2008C 87310 83100 F8CCE 2088C 83110 26666 2366C 817E8 80FF0 2718E 2399C
    FAAAA FF0F0 65A5A 833CC 23C3C 855AA F9696 FA55A 273CE 813C8 2324C 23BDC 26996 FC33C F9966 60660
    60272 204E4 64E40 82720 FC936 F936C 239C6 2639C F9336 F9CC6 F817E FE718 FCCF0 20FCC 27744 FEE22
"""
PARTITIONS = np.array([int(digits, 16) for digits in _PARTITIONS.split()])
_READABLE_MODES = 1 << 1 | 1 << 6
_OPAQUE, _STRIP_ROWS = np.uint32(0xFF000000), 64


def _compress(rgba: bytes, width: int, height: int, effort: str = "fast") -> bytes:
    etcpak = library("etcpak")
    options = etcpak.BC7CompressBlockParams()
    options.init_linear_weights()
    options.m_mode_mask, options.m_uber_level = _READABLE_MODES, 4 * (effort == "best")
    return etcpak.compress_bc7(rgba, width, height, options)


def compressed_image(rgba: Array) -> Array:
    """Of uint32 (height, width): as many bytes, in which the blocks follow each other by rows.

    The picture is opaque. Texels whose alpha `IS_DIRECTION` keep their angle, and not their length.
    """
    strips = [rgba[top : top + _STRIP_ROWS] for top in range(0, len(rgba), _STRIP_ROWS)]
    width = rgba.shape[1]
    blocks = in_parallel(lambda own: _compress((own | _OPAQUE).tobytes(), width, len(own)), strips)
    words = np.append(PARTITIONS.astype(np.uint32), np.frombuffer(b"".join(blocks), np.uint32))
    if (rgba.view(np.uint8)[:, 3::4] == IS_DIRECTION).any():
        refit_directions(rgba, thread_scratch(thread_count()), words)
    return words[len(PARTITIONS) :].view(np.uint8).reshape(rgba.shape)


def codec(request: Request) -> Codec:
    return hardware_codec(request, CODEC_BC7, partial(_compress, effort=request.effort), PARTITIONS)
