"""The interface of a codec.

A codec turns rows of integer codes into pages. A page holds up to 2048 values and needs no other
page to be read, so a lookup decodes only the values that it wants.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..model.arrays import Array
from ..system.spool import Words


def _no_words() -> Array:
    return np.empty(0, np.uint32)


@dataclass(frozen=True)
class Request:
    """What one layer asks of a codec."""

    channels: int
    largest_code: int
    error: float  # a distance, in codes or in CIELAB
    effort: str = "fast"
    order: str = "morton"
    cielab: bool = False
    shows_blocks: bool = False  # a patch that shares one error stands out, however small that is


@dataclass(frozen=True)
class Pages:
    """Some consecutive pages of one layer."""

    words: Words  # uint32, the pages end to end
    sizes: Array  # (P,) int64, in words
    archive: Array = field(default_factory=_no_words)  # of an image codec: what the file holds


@dataclass(frozen=True)
class Codec:
    encode: Callable[[Array], Pages]  # takes (n, channels) uint16; only the last page is partial
    number: int  # of the decoder that reads its pages
    wide: bool  # it stores 16-bit codes
    constants: Array = field(default_factory=_no_words)  # for that decoder
    unpack: Callable[[Array], list[Pages]] | None = None  # of an image codec: archive to pages
