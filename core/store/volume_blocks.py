"""The grid of blocks over a volume. Those at its far edges are cut short."""

import numpy as np

from ..model.arrays import Array, offsets


def block_voxels(shape: tuple[int, ...], shift: int) -> Array:
    """How many voxels each block (x, y, z) has."""
    x, y, z = (np.diff(np.arange(0, size, 1 << shift), append=size) for size in shape)
    return x[:, None, None] * (y[:, None] * z)


def presence_words(present: Array) -> Array:
    """For each 32 blocks: a bit for each that has a record, and the number of the first record."""
    groups = np.pad(present, (0, -len(present) % 32)).reshape(-1, 32)
    masks = np.packbits(groups, axis=1, bitorder="little").view(np.uint32)
    return np.column_stack((masks, 1 + offsets(groups.sum(axis=1))[:-1])).astype(np.uint32).ravel()


def present_blocks(presence: Array, count: int) -> Array:
    return np.unpackbits(presence[::2].copy().view(np.uint8), bitorder="little")[:count].view(bool)
