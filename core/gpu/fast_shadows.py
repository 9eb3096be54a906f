"""The fast layout of sharp lamps' shadows: a grid of bounds, and trees of 8×8 blocks.

It holds the same planes as the hierarchies do. `kernels/reader/penumbra.h` draws it.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...kernels.shadow import records as at
from ...kernels.shadow.bounds import MIXED, bound_squares
from ...kernels.shadow.lookup import WIDEST_PENUMBRA
from ...kernels.shadow.squares import split_squares
from ...kernels.threads import thread_count
from ..model.arrays import Array, cells_in_boxes, float_words, offsets
from .fast_head import in_texels

_LEAST_LEVEL = int(WIDEST_PENUMBRA - 1).bit_length()
_GRID_LEVELS = {1: 8, 6: 6}  # by a light's number of faces


def _bounds(words: Array, view: int, level: int) -> Array:
    """Uint32 (side, side, 2), for cells of `level` and all that a filter reaches from them."""
    side = (int(words[at.LIGHT_RESOLUTION]) - 1 >> level) + 1
    parts = 1 + (level > _LEAST_LEVEL)  # finer squares add a narrower margin
    squares = np.empty((side * parts, side * parts, 3))
    bound_squares(words, 0, view, level + 1 - parts, squares)
    padded = np.pad(squares, ((1, 1), (1, 1), (0, 0)), "edge")
    around = sliding_window_view(padded, (parts + 2,) * 2, (0, 1))  # type: ignore[call-overload]
    around = around[::parts, ::parts]
    least, most = around.min(axis=(3, 4)), around.max(axis=(3, 4))
    constants = np.ceil(most[..., 1].clip(0, 1.999) * 2**at.DEPTH_BITS).astype(np.int64) << 1
    is_one = (least[..., 2] == most[..., 2]) & (least[..., 2] != MIXED)
    return np.dstack(
        (float_words(least[..., 0]), np.where(is_one, most[..., 2], constants).astype(np.uint32))
    )


def _links(values: Array) -> Array:
    """For the hierarchy's values. A plane still has its number in place of its texel."""
    return np.where(values & 1, values >> 1 << 2 | at.LINK_PLANE, values)


def _split(words: Array, view: int, level: int, squares: Array) -> Array:
    found, scratch = np.empty((len(squares), 3), np.int64), np.empty((thread_count(), 64), np.int64)
    split_squares(words, 0, view, max(level - 3, 0), squares, scratch, found)
    return found


def _trees(words: Array, view: int, level: int, start: int) -> tuple[Array, Array]:
    """The links of a grid of `level`, which will lie at `start`, and the nodes (N, 4) after it."""
    side = (int(words[at.LIGHT_RESOLUTION]) - 1 >> level) + 1
    squares = np.pad(cells_in_boxes(np.array([[side, side]]))[1] << level, ((0, 0), (0, 1)))
    found = _split(words, view, level, squares)
    grid, roots = in_texels(_links(found[:, 1])), np.flatnonzero(found[:, 0] != -1)
    start, squares, found = start + len(grid), squares[roots], found[roots]
    grid[roots] = start + 4 * np.arange(len(roots)) | at.LINK_NODE
    nodes = [np.empty((0, 4), np.int64)]
    while len(squares):
        level = max(level - 3, 0)
        start, is_mixed = start + 4 * len(squares), found[:, 2] == MIXED
        squares, masks = squares[is_mixed], found[is_mixed, 0]
        if level:
            owners, blocks = np.nonzero(~masks[:, None] >> np.arange(64) & 1)
            squares = squares[owners]
            squares[:, :2] += np.column_stack((blocks % 8, blocks // 8)) << level
        else:
            owners, squares[:, 2] = np.arange(len(squares)), squares[:, 2] | masks
        links = _links(found[:, 1:])
        links[is_mixed, 1] = start + 4 * offsets(np.bincount(owners))[:-1] | at.LINK_NODE
        nodes.append(np.column_stack((found[:, 0], found[:, 0] >> 32, links)))
        found = _split(words, view, level, squares)
    return grid, np.concatenate(nodes).astype(np.uint32)


def _planes(words: Array, view: int, numbers: Array) -> Array:
    """Uint32 (N, 4): some of a light's planes, in the texels of one view."""
    reals = words.view(np.float32)
    stored = reals[words[at.LIGHT_PLANES] + 3 * numbers[:, None] + np.arange(3)]
    rows = reals[view + at.VIEW_PLANES :][:16].reshape(4, 4).astype(float)
    planes = stored @ rows[:, :3].T + rows[:, 3]
    with np.errstate(divide="ignore", invalid="ignore"):  # one that a view sees edge-on is unused
        return float_words(planes / planes[:, 3:])


def _flat_view(words: Array, view: int, levels: tuple[int, int], start: int) -> list[Array]:
    """Its grid of links, nodes, bounds and planes, which will lie at `start`."""
    grid, nodes = _trees(words, view, levels[0], start)
    bounds = in_texels(_bounds(words, view, levels[1]))
    bounds[1::2] = _links(bounds[1::2])
    tables = grid, nodes[:, 2:], bounds[1::2]
    first_plane = start + grid.size + nodes.size + bounds.size
    used = np.unique(np.concatenate([links[links & 3 == at.LINK_PLANE] for links in tables]))
    for links in tables:
        is_plane = links & 3 == at.LINK_PLANE
        links[is_plane] = first_plane + 4 * np.searchsorted(used, links[is_plane]) | at.LINK_PLANE
    return [grid, nodes.ravel(), bounds, _planes(words, view, used >> 2).ravel()]


def flat_light(words: Array, start: int) -> Array:
    """From a light with one frame and one sample. It will lie at `start` in its set."""
    faces, height = int(words[at.LIGHT_FACES]), int(words[at.LIGHT_HEIGHT])
    bound_level = max(height - _GRID_LEVELS[faces], min(_LEAST_LEVEL, height))
    levels = 3 * max(-(-bound_level // 3), 1), bound_level
    views = at.LIGHT_VIEWS + at.VIEW_SIZE * np.arange(faces)
    head, records = (
        words[: at.LIGHT_VIEWS].copy(),
        words[views[:, None] + np.arange(at.FLAT_VIEW_SIZE)],
    )
    head[0], records[:, at.FLAT_LEVELS] = records[0, at.VIEW_TEXEL], levels[1] << 8 | levels[0]
    parts, end = [head, records.reshape(-1)], start + head.size + records.size
    for view, record in zip(views.tolist(), records, strict=True):
        parts += (own := _flat_view(words, view, levels, end))
        record[[at.FLAT_LINKS, at.FLAT_BOUNDS]] = end, end + sum(map(len, own[:2]))
        end += sum(map(len, own))
    return np.concatenate(parts)


def flat_shadows(lights: Sequence[Array]) -> Array:
    """A set of them."""
    parts = [in_texels(np.full(1 + len(lights), len(lights)))]
    for index, light in enumerate(lights):
        parts[0][1 + index] = start = sum(map(len, parts))
        parts.append(flat_light(light, start))
    return np.concatenate(parts)
