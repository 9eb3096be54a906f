"""JPEG, for storage. The error sets its quantizer, and is no bound."""

from typing import Any

from ..model.arrays import Array
from .archive import archive_codec
from .codec import Codec, Request


def _prepare(pixels: Array, error: float) -> tuple[Array, dict[str, Any]]:
    # No eye sees this image, so every frequency and channel counts the same.
    table = [min(max(round(error), 1), 255)] * 64
    return pixels, {"qtables": [table, table], "subsampling": "4:4:4", "optimize": True}


def codec(request: Request) -> Codec:
    return archive_codec(request, "JPEG", _prepare)
