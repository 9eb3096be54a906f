"""BC1: four bits a value, from etcpak."""

import numpy as np

from ...kernels.codecs.pages import CODEC_BC1
from ..system.libraries import library
from .codec import Codec, Request
from .hardware import hardware_codec


def codec(request: Request) -> Codec:
    def compress(rgba: bytes, width: int, height: int) -> bytes:
        return library("etcpak").compress_bc1(rgba, width, height)

    return hardware_codec(request, CODEC_BC1, compress, np.empty(0))
