"""Taking a texture set apart into meshes, so that `assemble` can join them with new values or with
the meshes of another bake.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ...kernels.dag.nodes import LEAF_LEVEL
from ...kernels.dag.walk import LEVEL, NODE
from ...kernels.texture import records as at
from ...kernels.voxel.macrocells import LEAF_CODE_BITS
from ..codecs.codec import Pages
from ..model.arrays import Array
from ..store.cells import cells_of, walls_of
from ..store.records import Records
from ..voxel.dag import DagBuilder, Roots
from ..voxel.leaves import Cells, in_sequence, morton_codes
from .assemble import BakedMesh, PlacedObject, root_records
from .texture_set import TextureSet

# Gives the pages for an object's index, a layer's slot, and the object's number of values.
PagesOf = Callable[[int, int, int], list[Pages]]


def stored_pages(textures: TextureSet, index: int, slot: int, values: int) -> list[Pages]:
    """A `PagesOf` that gives them as they are."""
    records = textures.records
    words, first = records.map_words(slot), records.first_pages(slot)[index]
    end = first - (-values // PAGE_VALUES)
    last = words[end] if end < words[0] else records.storage(slot).constants
    starts = np.append(words[first:end], last).astype(np.int64)
    return [Pages(words[starts[0] : starts[-1]], np.diff(starts))]


def _leaves(records: Records, index: int) -> Iterator[tuple[Array, Array, None]]:
    for root, cells in cells_of(records, index, LEAF_LEVEL, LEAF_LEVEL):
        masks = records.words[cells[:, NODE, None] + (0, 1)].view(np.int64).ravel()
        yield root << LEAF_CODE_BITS | morton_codes(cells), masks, None


def as_cells(records: Records, index: int, listed: Iterable[tuple[int, Array]]) -> Cells:
    """Those without children, among some of what `cells_of` lists for an object."""
    keys, levels, walls = [], [], []
    for root, nodes in listed:
        is_inner, own = walls_of(records.words, nodes)
        cells = nodes[~is_inner]
        first_leaves = morton_codes(cells[:, :LEVEL] << cells[:, LEVEL, None] - LEAF_LEVEL)
        keys.append(root << LEAF_CODE_BITS | first_leaves)
        levels.append(cells[:, LEVEL].astype(np.int8))
        walls.append(own[~is_inner])
    height = int(records.objects[index, at.OBJECT_HEIGHT])
    return Cells(np.concatenate(keys), np.concatenate(levels), np.concatenate(walls), height)


def meshes_of(
    textures: TextureSet, dag: DagBuilder, pages_of: PagesOf, without: Collection[str] = ()
) -> Iterator[BakedMesh]:
    """The bake's meshes, less the objects named in `without`. Their voxels are added to `dag`."""
    records = textures.records
    # Objects with the same roots are one mesh, and those with the same own pages one instance.
    meshes: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    keys = records.objects[:, [at.OBJECT_FIRST_ROOT, at.OBJECT_FIRST_PAGE + 1]].tolist()
    for index, (first_root, own_page) in enumerate(keys):
        if textures.baked_objects[index].name not in without:
            meshes[first_root][own_page].append(index)

    def placed(i: int) -> PlacedObject:
        return PlacedObject(textures.baked_objects[i], textures.to_grid[i], textures.to_world[i])

    for instances in meshes.values():
        firsts = [objects[0] for objects in instances.values()]
        record, stored = records.objects[firsts[0]], records.roots_of(firsts[0])
        roots = Roots(int(record[at.OBJECT_HEIGHT]))
        if records.has_cells:
            roots = dag.add_cells(
                as_cells(records, firsts[0], cells_of(records, firsts[0], 0, roots.height))
            )
        else:
            for leaves, _ in in_sequence(_leaves(records, firsts[0]), roots.height):
                dag.add(leaves, roots)
        axes = stored[:, at.ROOT_AXIS :].astype(np.uint32).view(np.float32)
        pages = {
            layer.name: [
                partial(pages_of, index, slot, roots.values)
                for index in (firsts if layer.per_instance else firsts[:1])
            ]
            for slot, layer in enumerate(textures.layers)
        }
        yield BakedMesh(
            [list(map(placed, objects)) for objects in instances.values()],
            roots,
            root_records(roots, axes, stored[:, at.ROOT_PART]),
            int(record[at.OBJECT_DOUBLE_SIDED]),
            pages,
        )
