"""One region of a lighting bake as a bake of its own. Only that region's pages are decoded."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ...kernels.dag.nodes import MAX_HEIGHT
from ...kernels.dag.walk import LEVEL
from ...kernels.texture import records as at
from ..codecs.pages import decode
from ..model.arrays import Array, as_square, as_vectors, transform_points
from ..model.encoding import decoding_tables
from ..model.errors import DagTexError
from ..model.reach import Reach, boxes_around, touch_any
from ..store.cells import cells_of, value_indices, walls_of
from ..system.spool import Spool
from ..voxel.dag import DagBuilder
from .assemble import BakedMesh, PlacedObject, assemble, pages_of_cells, root_records
from .disassemble import as_cells
from .texture_set import TextureSet

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Touches = Callable[[Array], Array]  # tells which of some boxes touch a place


def _cells_near(textures: TextureSet, index: int, touches: Touches) -> Iterator[tuple[int, Array]]:
    """Those of an object whose tents may reach the place; and one at least, as it needs a root."""
    to_world = as_square(textures.to_world[index]) @ np.linalg.inv(
        as_square(textures.to_grid[index])
    )
    tent, is_first = np.abs(to_world[:3, :3]).sum(axis=1).max(), True
    for root, listed in cells_of(textures.records, index, 0, MAX_HEIGHT):
        cells = listed[~walls_of(textures.records.words, listed)[0]]
        widths = 2.0 ** cells[:, LEVEL]
        centres = transform_points(to_world, (cells[:, :LEVEL] + 0.5) * widths[:, None])
        is_near = touches(boxes_around(centres, tent * widths))
        is_near[:1] |= is_first
        is_first = False
        yield root, cells[is_near]


def _cropped_group(textures: TextureSet, touches: Touches, is_kept: Array) -> TextureSet:
    """With only the objects that are kept."""
    records, settings = textures.records, replace(textures.settings, codec="vws", error=0)
    dag, spool, meshes = DagBuilder(), Spool(), []
    first_roots = records.objects[:, at.OBJECT_FIRST_ROOT]
    firsts = records.first_of_each_mesh
    for index in firsts[np.isin(first_roots[firsts], first_roots[is_kept])].tolist():
        listed = list(_cells_near(textures, index, touches))
        cells, sums = as_cells(records, index, listed), []
        indices = np.concatenate([value_indices(records, index, *each) for each in listed])
        areas = 4.0 ** (cells.levels[:, None] - cells.height)
        for slot, layer in enumerate(textures.layers):
            first = PAGE_VALUES * records.first_pages(slot)[index]
            codes = decode(records.map_words(slot), records.storage(slot), first + indices)
            sums.append(np.hstack((decoding_tables()[layer.encoding][codes] * areas, areas)))
        pages = pages_of_cells(cells, sums, textures.layers, settings, spool)
        roots = dag.add_cells(cells)
        members = [
            PlacedObject(textures.baked_objects[n], textures.to_grid[n], textures.to_world[n])
            for n in np.flatnonzero(is_kept & (first_roots == first_roots[index]))
        ]
        axes = textures.records.axes(index)
        meshes.append(BakedMesh([members], roots, root_records(roots, axes), at.ADAPTIVE, pages))
    part = textures.with_cells_of(assemble(meshes, dag, textures.layers, settings))
    return replace(part, record=None)


def cropped(textures: object, corners: "ArrayLike") -> TextureSet:
    """It has the same light on surfaces between two `corners` of the world, and all the probes."""
    if not (isinstance(textures, TextureSet) and textures.settings.lighting):
        raise DagTexError("only a lighting bake can be read by region")
    box = np.sort(as_vectors("region", corners, 2), axis=0)
    if np.isnan(box).any():
        raise DagTexError("a region's corners must be numbers")
    every, touches = np.ones(len(textures.objects), bool), partial(touch_any, others=box[None])
    first, *others = (
        replace(
            _cropped_group(each, touches, every), lamps=each.lamps and each.lamps.reaching(*box)
        )
        for each in textures.by_group
    )
    return replace(first, other_groups=tuple(others))


def cropped_to_reach(textures: TextureSet, reach: Reach) -> TextureSet | None:
    """As `cropped`, with all its lamps and only the objects there. None if there are none."""
    assert textures.record
    objects = textures.record.objects
    is_near = np.isin(textures.objects, objects.names[reach.touches(objects.boxes)].tolist())
    if not is_near.any():
        return None
    first, *others = (_cropped_group(each, reach.touches, is_near) for each in textures.by_group)
    return replace(first, other_groups=tuple(others))
