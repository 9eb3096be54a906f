"""The words of a lighting bake's tile trees, and their tiles in the atlas."""

import numpy as np

from ....kernels.dag.nodes import LEAST_HEIGHT
from ....kernels.gpu.field import TREE_LOD, TREE_TOP
from ....kernels.texture import records as at
from ...baked.texture_set import TextureSet
from ...model.arrays import Array, rows_of
from ..atlas import Atlas
from ..fast_head import fast_head
from .field import unpacked
from .forest import grow
from .mips import mip_pieces
from .nodes import Nodes, packed_vectors
from .placing import place_tiles

_SIDES = 6
_EVEN_GRADIENT, _EVEN_MIP_GRADIENT = 0.35, 0.8  # a tile whose gradients span less keeps their mean


def _packed_frame(axes: Array) -> tuple[Array, Array]:
    """Up to three perpendicular axes in a word each, and which side each of `axes` is."""
    frame, present, sides = np.zeros((3, 3)), np.zeros(3, np.int64), []
    for axis in axes:
        cosines = np.abs(frame @ axis)
        line = cosines.argmax() if cosines.max() > 0.5 else frame.any(axis=1).sum() % 3
        frame[line] = frame[line] if frame[line].any() else axis
        sides.append(2 * int(line) + int(frame[line] @ axis < 0))
        present[line] |= 1 << sides[-1] % 2
    return packed_vectors(frame, 10) << 2 | present, np.array(sides, np.int64)


def tile_words(textures: TextureSet, atlas: Atlas, keeps_dag: bool) -> Array:
    """Rays need the DAG, and lookups do not."""
    records, axes = textures.records, textures.records.axes()
    head = fast_head(records, len(records.objects), keeps_dag)
    nodes, slots = Nodes(len(head) // 4), np.empty(len(axes), np.int64)
    meshes = records.objects[records.first_of_each_mesh, at.OBJECT_FIRST_ROOT :][:, :3]
    texels = np.empty((len(meshes), 4), np.uint32)
    for mesh, first in enumerate(nodes.reserve(_SIDES * (meshes[:, 2] + 1 - LEAST_HEIGHT))):
        root, count, height = meshes[mesh]
        frame, sides = _packed_frame(axes[root : root + count])
        slots[root : root + count], texels[mesh] = first + sides, (*frame, first << 5 | height)
    texels = texels[np.searchsorted(meshes[:, 0], records.objects[:, at.OBJECT_FIRST_ROOT])]
    head[at.TILE_OBJECTS :][: texels.size] = texels.ravel()
    field, pieces, walls = unpacked(textures)
    finest = grow(field, nodes, slots, pieces, walls)
    place_tiles(nodes, atlas, finest, _EVEN_GRADIENT)
    roots, lods, pieces = mip_pieces(field, finest.pieces)
    if len(roots):
        trees, mip_slots = field.trees[roots], slots[roots] + _SIDES * (lods - LEAST_HEIGHT)
        trees[:, TREE_LOD], trees[:, TREE_TOP] = lods, np.maximum(trees[:, TREE_TOP], lods)
        field, no_walls = field._replace(trees=trees, axes=axes[roots]), rows_of(walls, slice(0))
        coarser = grow(field, nodes, mip_slots, pieces, no_walls)
        place_tiles(nodes, atlas, coarser, _EVEN_MIP_GRADIENT)
    words = nodes.texels().ravel()
    words[: len(head)] = head
    return words
