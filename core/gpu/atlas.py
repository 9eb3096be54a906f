"""The one picture in which a GPU filters a lighting bake's tiles and reflections."""

import numpy as np

from ..model.arrays import Array, cells_in_boxes, offsets
from ..model.errors import DagTexError

_NARROWEST, _WIDEST, _TALLEST = 512, 8192, 16384


class Atlas:
    """Rectangles of RGB9E5 texels, on shelves.

    Its width is a power of two, so a texel's centre is exact and nothing bleeds in from the side.
    """

    def __init__(self, expected_texels: int) -> None:
        # Taller than wide, as a shelf wastes less when it is short.
        width = min(max(1 << (expected_texels // 2).bit_length() // 2, _NARROWEST), _WIDEST)
        self._bands = [np.empty((0, width), np.uint32)]

    @property
    def texels(self) -> Array:
        return np.concatenate(self._bands)

    @property
    def height(self) -> int:
        return sum(map(len, self._bands))

    @property
    def size(self) -> int:
        return sum(each.size for each in self._bands)

    def rows_from(self, top: int) -> Array:
        """Those that were added since it had this height."""
        tops = offsets(np.array([len(each) for each in self._bands]))
        return np.concatenate([self._bands[0], *self._bands[int(np.searchsorted(tops, top)) :]])

    def copy(self) -> "Atlas":
        twin = Atlas(0)
        twin._bands = [*self._bands]
        return twin

    def add(self, sizes: Array, texels: Array) -> Array:
        """Place rectangles (N, 2), whose texels follow each other row by row. Returns x and y."""
        order, width = np.argsort(-sizes[:, 1], kind="stable"), self._bands[0].shape[1]
        edges, places = offsets(sizes[order, 0]), np.empty_like(sizes)
        first = height = 0
        while first < len(order):
            end = int(np.searchsorted(edges, edges[first] + width, "right")) - 1
            places[order[first:end], 0] = edges[first:end] - edges[first]
            places[order[first:end], 1] = height
            first, height = end, height + sizes[order[first], 1]
        if (top := self.height) + height > _TALLEST:
            raise DagTexError(
                "the bake's tiles and probes exceed one texture; try the compact layout"
            )
        owners, inside = cells_in_boxes(sizes)
        band, (x, y) = np.zeros((height, width), np.uint32), (places[owners] + inside).T
        band[y, x] = texels
        self._bands.append(band)
        return places + (0, top)
