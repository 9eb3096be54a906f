"""A hierarchy over triangles, for the rays that DagTex casts itself."""

import numpy as np

from ...kernels.light.bvh import BINS_SHAPE, STACK_SIZE, Bvh, build_bvh
from ...kernels.threads import thread_count
from ..model.arrays import Array


def bvh_of(corners: Array, labels: Array) -> Bvh:
    """Over triangles (T, 3, 3), with a number for each that a hit gives back."""
    count = 2 * len(labels) + 1
    boxes, nodes = np.empty((count, 6), np.float32), np.empty((count, 3), np.int32)
    bvh = Bvh(corners.astype(np.float32), labels.astype(np.int32), boxes, nodes)
    build_bvh(bvh, np.empty(BINS_SHAPE))
    return bvh


def ray_stacks() -> Array:
    """Scratch space for each thread's rays."""
    return np.empty((thread_count(), STACK_SIZE), np.int64)
