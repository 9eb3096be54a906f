"""The fast layout of sharp lamps' shadows: a coarse grid of bounds after their hierarchies.

`kernels/reader/penumbra.h` reads it.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...kernels.shadow import layout as at
from ...kernels.shadow.bounds import MIXED, bound_squares
from ...kernels.shadow.lookup import WIDEST_PENUMBRA
from ..model.arrays import Array, float_words

_LEAST_LEVEL = int(WIDEST_PENUMBRA - 1).bit_length()
_GRID_LEVELS = {1: 8, 6: 6}  # by a light's number of faces
_MOST_TEXELS = 1 << 20  # that a view can point past


def _grid(words: Array, light: int, view: int, level: int) -> Array:
    """Uint32 (side, side, 2), for cells of `level` and all that a filter reaches from them."""
    side = (int(words[light + at.LIGHT_RESOLUTION]) - 1 >> level) + 1
    parts = 1 + (level > _LEAST_LEVEL)  # finer squares add a narrower margin
    squares = np.empty((side * parts, side * parts, 3))
    bound_squares(words, light, view, level + 1 - parts, squares)
    padded = np.pad(squares, ((1, 1), (1, 1), (0, 0)), "edge")
    around = sliding_window_view(padded, (parts + 2,) * 2, (0, 1))  # type: ignore[call-overload]
    around = around[::parts, ::parts]
    least, most = around.min(axis=(3, 4)), around.max(axis=(3, 4))
    constants = np.ceil(most[..., 1].clip(0, 1.999) * 2**at.DEPTH_BITS).astype(np.int64) << 1
    is_one = (least[..., 2] == most[..., 2]) & (least[..., 2] != MIXED)
    return np.dstack(
        (float_words(least[..., 0]), np.where(is_one, most[..., 2], constants).astype(np.uint32))
    )


def with_bounds(words: Array) -> Array:
    """A shadow set whose lights have one frame and one sample.

    Each view's layer points at its grid.
    """
    parts = [np.pad(words, (0, -len(words) % 4))]
    for light in words[1 : 1 + words[0]].tolist():
        faces, height = int(words[light + at.LIGHT_FACES]), int(words[light + at.LIGHT_HEIGHT])
        level = max(height - _GRID_LEVELS[faces], min(_LEAST_LEVEL, height))
        for face in range(faces):
            view, texel = light + at.LIGHT_VIEWS + face * at.VIEW_SIZE, sum(map(len, parts)) // 4
            if texel < _MOST_TEXELS:
                grid = _grid(words, light, view, level).ravel()
                parts[0][view + at.VIEW_LAYER] = texel << 12 | level << 8
                parts.append(np.pad(grid, (0, -len(grid) % 4)))
    return np.concatenate(parts)
