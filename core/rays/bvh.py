"""A hierarchy over triangles, for the rays that DagTex casts itself."""

import numpy as np

from ...kernels.rays.bvh import BINS_SHAPE, STACK_SIZE, Bvh, build_bvh
from ...kernels.rays.casting import first_hits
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


def cast_rays(bvh: Bvh, origins: Array, directions: Array) -> tuple[Array, Array]:
    """How many of its directions each ray (N, 3) goes, and the label of what it hits, or -1."""
    distances, labels = np.empty(len(origins)), np.empty(len(origins), np.int32)
    starts, steps = (
        np.ascontiguousarray(each, float) for each in np.broadcast_arrays(origins, directions)
    )
    first_hits(bvh, ray_stacks(), starts, steps, distances, labels)
    return distances, labels
