"""`dagtex.compress_colors`: a bare array of colours through a codec."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..errors import DagTexError
from ..settings import DEFAULT_ERROR, BakeSettings
from .blocks import block_codec
from .pages import decode, with_table

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True)
class PackedColors:
    words: Array
    shape: tuple[int, int]
    wide: bool

    @property
    def nbytes(self) -> int:
        return self.words.nbytes

    def decode(self) -> Array:
        return decode(self.words, 0, *self.shape, self.wide).astype(np.uint8)


def compress_colors(
    colors: "ArrayLike", error: float = DEFAULT_ERROR, codec: str = "vws", effort: str = "fast"
) -> PackedColors:
    """Compress uint8 (N, 1 to 3) colours so that none moves further than `error` steps."""
    BakeSettings(error=error, codec=codec, effort=effort)
    array = np.asarray(colors)
    if array.dtype != np.uint8 or array.ndim != 2 or not 1 <= array.shape[1] <= 3:
        raise DagTexError(
            f"colors must be uint8 of shape (N, 1 to 3), not {array.dtype} of shape {array.shape}"
        )
    chosen = block_codec(codec, array.shape[1], 255, error, effort)
    pages = chosen.encode(np.ascontiguousarray(array, np.uint16))
    return PackedColors(
        np.concatenate(with_table([pages])), (len(array), array.shape[1]), chosen.wide
    )
