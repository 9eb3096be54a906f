"""JPEG 2000, for storage. The error sets its target PSNR, and is no bound; 0 is lossless."""

import math
from typing import Any

from ..model.arrays import Array
from .archive import archive_codec
from .codec import Codec, Request

_RMSE_SHARE = 0.28  # of the error, for each channel: about what `vws` leaves


def _prepare(pixels: Array, error: float) -> tuple[Array, dict[str, Any]]:
    options: dict[str, Any] = {"mct": int(pixels.ndim == 3), "no_jp2": True}
    if error:
        psnr = 20 * math.log10(255 / (_RMSE_SHARE * error))
        options |= {"irreversible": True, "quality_mode": "dB", "quality_layers": [psnr]}
    return pixels, options


def codec(request: Request) -> Codec:
    return archive_codec(request, "JPEG2000", _prepare)
