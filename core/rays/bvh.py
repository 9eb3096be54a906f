"""A hierarchy over triangles, for the rays that DagTex casts itself."""

from collections.abc import Sequence

import numpy as np

from ...kernels.rays.bvh import Bvh, label_mask
from ...kernels.rays.casting import first_hits
from ...kernels.rays.tree import BINS_SHAPE, STACK_SIZE, Tree, build_tree
from ...kernels.threads import thread_count
from ..model.arrays import Array
from .embree import SharedMesh, embree


def bvh_of(
    corners: Array,
    labels: Array,
    masks: Array | None = None,
    shared: Sequence[SharedMesh] = (),
    is_portable: bool = False,
) -> Bvh:
    """Over triangles (T, 3, 3), with a number for each that a hit gives back.

    Only Embree has `shared` meshes. One that `is_portable` can be sent to another process.
    """
    corners, labels = np.ascontiguousarray(corners, np.float32), labels.astype(np.int32)
    masks = np.asarray(label_mask(labels) if masks is None else masks, np.int32)  # type: ignore[arg-type]
    if not is_portable and (library := embree()):
        order, handle = library.build(corners, masks, shared)
        return Bvh(corners, labels, order, handle, _tree(corners[:0], masks[:0]))
    assert not shared
    tree, order = _tree(corners.copy(), masks.copy()), np.arange(len(labels), dtype=np.int32)
    build_tree(tree, order, np.empty(BINS_SHAPE))
    tree.masks[:] = masks[order]
    return Bvh(corners, labels, order, np.zeros(1, np.int64), tree)


def _tree(corners: Array, masks: Array) -> Tree:
    count = 2 * len(corners) + 1
    return Tree(corners, masks, np.empty((count, 6), np.float32), np.empty((count, 3), np.int32))


def ray_stacks() -> Array:
    """Scratch space for each thread's rays."""
    return np.empty((thread_count(), STACK_SIZE), np.int64)


def first_triangles(bvh: Bvh, origins: Array, directions: Array) -> tuple[Array, Array]:
    """How many of its directions each ray (N, 3) goes, and the triangle that it hits, or -1."""
    starts, steps = (
        np.array(each, float, order="C") for each in np.broadcast_arrays(origins, directions)
    )
    distances, triangles = np.empty(len(starts)), np.empty(len(starts), np.int32)
    first_hits(bvh, ray_stacks(), starts, steps, distances, triangles)
    return distances, triangles


def cast_rays(bvh: Bvh, origins: Array, directions: Array) -> tuple[Array, Array]:
    """The same, with the label of what each hits."""
    distances, labels = first_triangles(bvh, origins, directions)
    labels[labels >= 0] = bvh.labels[labels[labels >= 0]]
    return distances, labels
