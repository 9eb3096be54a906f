"""A picture in which a GPU filters tiles: those of light and reflections, or those of maps."""

import numpy as np

from ..model.arrays import Array, cells_in_boxes, offsets
from ..model.errors import DagTexError

_NARROWEST, _WIDEST, _TALLEST = 512, 8192, 16384


class AtlasFull(DagTexError):
    """No GPU could hold it."""


class Atlas:
    """Rectangles of 32-bit texels, on shelves.

    Its width is a power of two, so a texel's centre is exact and nothing bleeds in from the side.
    """

    def __init__(self, expected_texels: int) -> None:
        # Taller than wide, as a shelf wastes less when it is short.
        width = min(max(1 << (expected_texels // 2).bit_length() // 2, _NARROWEST), _WIDEST)
        self._bands = [np.empty((0, width), np.uint32)]
        self._top = 0

    @classmethod
    def from_row(cls, top: int, width: int) -> "Atlas":
        """The rest of another, from that one's row `top` on."""
        rest = cls(0)
        rest._bands, rest._top = [np.empty((0, width), np.uint32)], top
        return rest

    @property
    def texels(self) -> Array:
        return np.concatenate(self._bands)

    def add(self, sizes: Array, texels: Array) -> Array:
        """Place rectangles (N, 2), whose texels follow each other row by row. Returns x and y."""
        places, band, top = self.reserve(sizes)
        owners, inside = cells_in_boxes(sizes)
        x, y = (places[owners] + inside).T
        band[y, x] = texels
        return places + (0, top)

    def reserve(self, sizes: Array) -> tuple[Array, Array, int]:
        """The places of rectangles in a new band of rows, that band to fill, and its first row."""
        order, width = np.argsort(-sizes[:, 1], kind="stable"), self._bands[0].shape[1]
        edges, places = offsets(sizes[order, 0]), np.empty_like(sizes)
        first = height = 0
        while first < len(order):
            end = int(np.searchsorted(edges, edges[first] + width, "right")) - 1
            places[order[first:end], 0] = edges[first:end] - edges[first]
            places[order[first:end], 1] = height
            first, height = end, height + sizes[order[first], 1]
        if (top := self._top + sum(map(len, self._bands))) + height > _TALLEST:
            raise AtlasFull(
                "the bake's tiles and probes exceed one texture; try the compact layout"
            )
        self._bands.append(np.zeros((height, width), np.uint32))
        return places, self._bands[-1], top
