"""What the image codecs share. They only make the file small: on load they become raw pages.

The values of a layer are laid along a space-filling curve in one or more images. Each record is:

  | values | bytes of the image | each page's range… | the image… |
"""

import io
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ..model.arrays import Array, bounds
from ..model.errors import Damaged, expect
from ..system.libraries import library
from . import raw
from .codec import Codec, Pages, Request
from .curves import square_curve
from .texels import as_rgb, from_bytes, to_bytes

_MOST_VALUES = 1 << 20  # in one image

# Takes an image's bytes and the error that they may have; gives those to save, and how.
Prepare = Callable[[Array, float], tuple[Array, dict[str, Any]]]


def archive_codec(request: Request, image_format: str, prepare: Prepare) -> Codec:
    loaded = raw.codec(request)

    def layout(count: int) -> tuple[Array, Array, tuple[int, int]]:
        """The rows and columns of `count` values, and the size of the image that holds them."""
        points = square_curve(request.order, math.ceil(math.log2(count) / 2))[:count]
        _, (right, top, _) = bounds(points[:, (0, 1, 1)])
        return points[:, 1], points[:, 0], (int(right) + 1, int(top) + 1)

    def pack(codes: Array) -> Array:
        texels, ranges = to_bytes(codes, request.largest_code)
        texels = texels[:, 0] if request.channels == 1 else as_rgb(texels)
        rows, columns, (width, height) = layout(len(codes))
        pixels = np.full((height, width, *texels.shape[1:]), texels[-1])
        pixels[rows, columns] = texels
        span = int(((ranges >> 16) - (ranges & 0xFFFF)).max())
        pixels, options = prepare(pixels, request.error * 255 / max(span, 255))
        library("PIL.Image").fromarray(pixels).save(file := io.BytesIO(), image_format, **options)
        data = file.getvalue()
        image = np.frombuffer(data + bytes(-len(data) % 4), np.uint32)
        return np.concatenate((np.array([len(codes), len(data)], np.uint32), ranges, image))

    def unpack(words: Array) -> list[Pages]:
        batches = []
        for record, count, start, size in _records(words):
            rows, columns, sides = layout(count)
            pixels = _read_image(record[start:].tobytes()[:size], image_format, sides)
            codes = from_bytes(pixels[rows, columns, : request.channels], record[2:start])
            batches.append(replace(loaded.encode(codes), archive=record))
        return batches

    def encode(codes: Array) -> Pages:
        parts = np.split(codes, range(_MOST_VALUES, len(codes), _MOST_VALUES))
        batches = unpack(np.concatenate([pack(part) for part in parts]))
        fields = zip(*((batch.words, batch.sizes, batch.archive) for batch in batches), strict=True)
        return Pages(*map(np.concatenate, fields))

    return replace(loaded, encode=encode, unpack=unpack)


def _records(words: Array) -> Iterator[tuple[Array, int, int, int]]:
    """For each image: its record's words, its values, and the word and bytes of the
    image itself.
    """
    while len(words):
        count, size = words[:2].tolist()
        expect(0 < count <= _MOST_VALUES, "an image has no values, or too many")
        start = 2 - (-count // PAGE_VALUES)
        record, words = np.split(words, [start - (-size // 4)])
        yield record, count, start, size


def unpacked_bytes(words: Array) -> int:
    """The most memory that loading an archive takes: its raw pages, and then their copy."""
    return 12 * sum(count for _, count, _, _ in _records(words))


def _read_image(data: bytes, image_format: str, size: tuple[int, int]) -> Array:
    pillow = library("PIL.Image")
    try:
        image = pillow.open(io.BytesIO(data), formats=[image_format])
        expect(image.size == size, "an image has the wrong size")
        return np.asarray(image.convert("RGB"))
    except (OSError, SyntaxError, pillow.DecompressionBombError) as error:
        raise Damaged(f"an image does not open: {error}") from error
