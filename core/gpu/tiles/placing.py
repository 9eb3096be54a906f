"""Putting tiles into the atlas, and writing the leaves that point at them."""

import numpy as np

from ....kernels.gpu.field import GRADIENT, LIGHT, NORMAL
from ....kernels.gpu.tiles import STEEPEST_GRADIENT
from ....kernels.texture import records as at
from ...model.arrays import Array, cells_in_boxes, offsets
from ...model.rgb9e5 import to_rgb9e5
from ..atlas import Atlas
from .leaves import Forest
from .nodes import Grids, Nodes, packed_vectors


def _with_even_gradients(forest: Forest, widest: float) -> tuple[Array, Array, Array]:
    """Which tiles have gradients that span less than `widest`, their means, and all the light.

    With its tile's mean gradient, a texel's light is still right for its own normal.
    """
    counts = forest.leaves.sides.prod(axis=1)
    firsts, gradients = offsets(counts)[:-1], forest.texels[:, GRADIENT]
    spans = np.maximum.reduceat(gradients, firsts) - np.minimum.reduceat(gradients, firsts)
    is_even = spans.max(axis=1) < widest
    means = np.add.reduceat(gradients, firsts) / counts[:, None]
    own, even = (
        np.maximum(1 + np.einsum("ni,ni->n", each, forest.texels[:, NORMAL]), 0.1)
        for each in (gradients, means.repeat(counts, axis=0))
    )
    factors = np.where(is_even.repeat(counts), own / even, 1)
    return is_even, means, forest.texels[:, LIGHT] * factors[:, None]


def place_tiles(nodes: Nodes, atlas: Atlas, forest: Forest, even_span: float) -> None:
    """A tile's slices lie side by side, and over them its gradients, unless they are even."""
    leaves, (is_even, means, light) = forest.leaves, _with_even_gradients(forest, even_span)
    (owners, places), (columns, rows, slices) = cells_in_boxes(leaves.sides), leaves.sides.T
    sizes = np.column_stack((columns * slices, rows * (2 - is_even)))
    starts, (x, y, z), varies = offsets(sizes.prod(axis=1)), places.T, ~is_even[owners]
    at_light = starts[owners] + y * sizes[owners, 0] + z * columns[owners] + x
    at_gradient = (at_light + (columns * rows * slices)[owners])[varies]
    gradients = (forest.texels[varies, GRADIENT] / STEEPEST_GRADIENT).clip(-1, 1)
    words = np.empty(starts[-1], np.uint32)
    words[at_light], words[at_gradient] = to_rgb9e5(light), to_rgb9e5(0.5 + 0.499 * gradients)

    left, low = atlas.add(sizes, words).T
    kinds = leaves.axes[:, 2] + at.NODE_THICK * (slices > 1)
    links = is_even * packed_vectors(means / STEEPEST_GRADIENT, 9) << 3 | kinds
    grids = Grids(leaves.levels, leaves.origins, leaves.sizes)
    nodes.write(leaves.slots, grids, low << 13 | left, links)
