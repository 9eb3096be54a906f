"""`dagtex.compress_colors`: a bare array of colours through a codec."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...kernels.codecs.pages import Storage
from ..model.arrays import Array
from ..model.errors import DagTexError
from ..model.settings import DEFAULT_ERROR, BakeSettings
from ..system.spool import joined
from . import make_codec
from .codec import Request
from .pages import decode, layer_words

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True)
class PackedColors:
    words: Array
    storage: Storage
    count: int
    nbytes: int  # as a file stores them

    def decode(self) -> Array:
        return decode(self.words, self.storage, np.arange(self.count)).astype(np.uint8)


def compress_colors(
    colors: "ArrayLike",
    error: float = DEFAULT_ERROR,
    codec: str = "vws",
    effort: str = "fast",
    *,
    metric: str = "srgb",
    order: str = "morton",
) -> PackedColors:
    """Compress uint8 (N, 1 to 3) colours. With `vws`, `fws` or `png`, `error` is a bound."""
    BakeSettings(error=error, codec=codec, effort=effort, metric=metric, order=order)
    array = np.asarray(colors)
    if array.dtype != np.uint8 or array.ndim != 2 or not 1 <= array.shape[1] <= 3:
        raise DagTexError(
            f"colors must be uint8 of shape (N, 1 to 3), not {array.dtype} of shape {array.shape}"
        )
    count, channels = array.shape
    if metric == "cielab" and channels != 3:
        raise DagTexError("a CIELAB error needs colours of three channels")
    chosen = make_codec(codec, Request(channels, 255, error, effort, order, metric == "cielab"))
    batches = [chosen.encode(np.ascontiguousarray(array, np.uint16))] if count else []
    words = joined(layer_words(batches, chosen))
    storage = Storage(0, len(words) - len(chosen.constants), chosen.number, channels, chosen.wide)
    archived = sum(batch.archive.nbytes for batch in batches)
    return PackedColors(words, storage, count, archived or words.nbytes)
