"""PNG, for storage. Each channel is rounded as coarsely as the error allows."""

import math
from typing import Any

import numpy as np

from ..model.arrays import Array
from .archive import archive_codec
from .codec import Codec, Request


def _prepare(pixels: Array, error: float) -> tuple[Array, dict[str, Any]]:
    reach = int(error / math.sqrt(3 if pixels.ndim == 3 else 1))
    step = 2 * reach + 1
    rounded = np.minimum((np.arange(256) + reach) // step * step, 255).astype(np.uint8)
    return rounded[pixels], {}


def codec(request: Request) -> Codec:
    return archive_codec(request, "PNG", _prepare)
