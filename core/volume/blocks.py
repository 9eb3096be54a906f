"""The grid of blocks over a volume. Those at its far edges are cut short."""

import numpy as np

from ..arrays import Array


def block_voxels(shape: tuple[int, ...], shift: int) -> Array:
    """How many voxels each block (x, y, z) has."""
    x, y, z = (np.diff(np.arange(0, size, 1 << shift), append=size) for size in shape)
    return x[:, None, None] * (y[:, None] * z)
