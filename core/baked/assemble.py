"""Laying baked meshes out as a texture set: the one buffer of words that every lookup reads."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ...kernels.texture import records as at
from ..codecs.codec import Pages
from ..codecs.curves import octree_curve
from ..model.arrays import Array, float_words, offsets
from ..model.layers import Layer
from ..model.settings import BakeSettings
from ..store.baked_object import BakedObject
from ..store.layer_writer import LayerWriter
from ..store.records import with_layers
from ..system.spool import Spool, joined
from ..voxel.dag import DagBuilder, Roots
from ..voxel.leaves import Cells
from .texture_set import TextureSet

# For each layer's name, the functions that give its pages once the bake has finished. A layer of
# the mesh has one function, and a layer of instances has one for each instance.
PendingPages = Mapping[str, Sequence[Callable[[], list[Pages]]]]


class PlacedObject(NamedTuple):
    """One object of the scene, and the (3 or 4, 4) matrices from its own space."""

    baked: BakedObject
    to_grid: Array
    to_world: Array


@dataclass(frozen=True)
class BakedMesh:
    """One mesh whose voxels are in the DAG."""

    instances: list[list[PlacedObject]]  # one object each, except that a group is one instance
    roots: Roots
    root_records: Array  # uint32 (roots, ROOT_SIZE)
    double_sided: int  # 0, 1, or ADAPTIVE in a lighting bake
    pages: PendingPages


def pages_of_cells(
    cells: Cells,
    sums: Sequence[Array],
    layers: Sequence[Layer],
    settings: BakeSettings,
    spool: Spool,
) -> PendingPages:
    """`sums` has each layer's channels times area, and the area: (cells, 4)."""
    pages = {}
    for layer, own in zip(layers, sums, strict=True):
        writer = LayerWriter(layer, settings, spool)
        writer.write_cells(cells, own.astype(np.float32, copy=False))
        pages[layer.name] = [writer.close]
    return pages


def root_records(roots: Roots, axes: Array, parts: Array | None = None) -> Array:
    """The file's records of those roots that have voxels. `axes` is (sides, 3).

    Without `parts`, root r is side `r % len(axes)` of part `r // len(axes)`.
    """
    filled = np.flatnonzero(roots.table[:, 1])
    records = np.zeros((len(filled), at.ROOT_SIZE), np.uint32)
    records[:, at.ROOT_NODE] = roots.table[filled, 0]
    records[:, at.ROOT_FIRST_VALUE] = offsets(roots.table[filled, 1])[:-1]
    records[:, at.ROOT_PART] = filled // len(axes) if parts is None else parts
    records[:, at.ROOT_AXIS :] = float_words(axes[filled % len(axes)])
    return records


def _object_records(meshes: Sequence[BakedMesh]) -> Array:
    """Each object's record from the matrix on: its mesh's roots, and where its pages start."""
    records = []
    first_root = mesh_page = instance_page = 0
    for mesh in meshes:
        page_count = -(-mesh.roots.values // PAGE_VALUES)
        shared = first_root, len(mesh.root_records), mesh.roots.height, mesh.double_sided, mesh_page
        for objects in mesh.instances:
            records += [(*shared, instance_page)] * len(objects)
            instance_page += page_count
        first_root, mesh_page = first_root + len(mesh.root_records), mesh_page + page_count
    return np.array(records, np.uint32)


def assemble(
    meshes: Sequence[BakedMesh], dag: DagBuilder, layers: Sequence[Layer], settings: BakeSettings
) -> TextureSet:
    """`settings` are stored with it. They must have its voxel size and its pages' compression."""
    placed = [each for mesh in meshes for objects in mesh.instances for each in objects]
    to_grid = np.array([each.to_grid[:3] for each in placed])
    to_world = np.array([each.to_world[:3] for each in placed], np.float64)
    objects = np.hstack((float_words(to_grid.reshape(-1, 12)), _object_records(meshes)))
    roots = np.concatenate([mesh.root_records for mesh in meshes])
    curve = octree_curve(settings.order, at.HEADER_SIZE)
    layer_table = np.zeros(len(layers) * at.MAP_SIZE, np.uint32)
    first = np.concatenate((np.zeros(at.HEADER_SIZE, np.uint32), curve, layer_table))
    head = [first, objects.ravel(), roots.ravel(), dag.words]
    starts = offsets(np.array([len(part) for part in head]))
    first[[at.MAPS, at.OBJECTS, at.ROOTS, at.DAG]] = len(first) - len(layer_table), *starts[1:4]
    first[[at.MAP_COUNT, at.OBJECT_COUNT]] = len(layers), len(placed)
    first[[at.MIPS, at.CURVE]] = settings.mips, at.HEADER_SIZE * bool(len(curve))
    pages = [
        [each for mesh in meshes for finish in mesh.pages[layer.name] for each in finish()]
        for layer in layers
    ]
    archives = tuple(joined([each.archive for each in own]) for own in pages)
    return TextureSet(
        with_layers(head, layers, settings, pages),
        to_grid,
        to_world,
        tuple(each.baked for each in placed),
        replace(settings, memory=None),
        sum(mesh.roots.voxels for mesh in meshes),
        archives if len(archives[0]) else (),
        tuple(layers),
    )
