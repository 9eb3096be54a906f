"""The hash table of the fast layout. `kernels/reader/bricks.h` draws a brick, and finds one."""

from typing import NamedTuple

import numpy as np

from ...kernels.texture import records as at
from ..model.arrays import Array, bit_fields, run_starts

_LOAD = 0.6


class Bricks(NamedTuple):
    keys: Array  # (B, 4) int64: x, y, z and the tree
    masks: Array  # (B,) uint64
    starts: Array  # (B + 1,): brick i has `members[starts[i]:starts[i + 1]]`, in the mask's order
    members: Array  # indices of cells, most of which lie in several bricks


def bricks_of(cells: Array, levels: Array, root: int) -> Bricks:
    """The bricks of one root's cells (N, 3). Each level has bricks of its own."""
    members, (brick, local) = np.arange(len(cells)), np.divmod(cells.astype(np.int32), 3)
    for axis in range(3):  # a cell on a brick's low side is on the high side of the one before
        shared, step = np.flatnonzero(local[:, axis] == 0), np.eye(3, dtype=np.int32)[axis]
        members = np.concatenate((members, members[shared]))
        brick = np.concatenate((brick, brick[shared] - step))
        local = np.concatenate((local, local[shared] + 3 * step))
    bits = local @ np.array([1, 4, 16])
    places = (brick + 1) @ bit_fields(17) | levels[members].astype(np.int64) << 51
    order = np.argsort(places << 6 | bits)
    starts = run_starts(places[order])
    firsts = order[starts[:-1]]
    masks = np.bitwise_or.reduceat(np.uint64(1) << bits[order].astype(np.uint64), starts[:-1])
    keys = np.column_stack((brick[firsts], (root << 6) + levels[members[firsts]].astype(np.int64)))
    return Bricks(keys, masks, starts, members[order])


def hash_table(keys: Array, masks: Array, fields: Array) -> Array:
    """Uint32 (rows × 256, 4). `fields` has each brick's first entry << 4, and its flags.

    A brick takes the first free slot of its own sequence, and marks those that it passes.
    """
    rows = int(len(keys) / _LOAD / 256) + 1
    factors = np.array([at.CHECK_X, at.CHECK_Y, at.CHECK_Z, at.CHECK_TREE], np.int64)
    checks, hashes = (
        (keys @ factors).astype(np.uint32),
        (keys @ factors[[2, 3, 0, 1]]).astype(np.uint32),
    )
    table, is_taken = np.zeros((256 * rows, 4), np.uint32), np.zeros(256 * rows, bool)
    records = np.column_stack((masks.view(np.uint32).reshape(-1, 2), fields, checks)).astype(
        np.uint32
    )
    waiting = np.arange(len(keys))
    while len(waiting):
        hashes = (hashes ^ hashes >> np.uint32(15)) * np.uint32(at.CHECK_X) + checks[waiting]
        wide = hashes.astype(np.int64)
        slots = ((wide >> 16) * rows >> 16 << 8) + (wide >> 8 & 255)
        is_placed = np.zeros(len(waiting), bool)
        is_placed[np.unique(slots, return_index=True)[1]] = True
        is_placed &= ~is_taken[slots]
        table[slots[is_placed]], is_taken[slots] = records[waiting[is_placed]], True
        table[slots[~is_placed], 2] |= np.uint32(at.BRICK_WAS_TAKEN)
        waiting, hashes = waiting[~is_placed], hashes[~is_placed]
    return table
