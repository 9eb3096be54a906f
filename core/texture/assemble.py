"""Laying baked bodies out as the one buffer that every lookup reads."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ...kernels.codecs.vws_decode import PAGE_VALUES
from ...kernels.texture import layout as at
from ..arrays import Array, float_words, offsets
from ..codecs.pages import Pages, with_table
from ..errors import DagTexError
from ..settings import BakeSettings
from .bodies import Body
from .maps import KINDS, MAPS
from .texture_set import BakedObject, TextureSet
from .values import codec_for


@dataclass(frozen=True)
class BakedBody:
    body: Body
    to_grid: tuple[Array, ...]
    height: int
    axes: Array
    roots: Array  # (roots, 2): pointer and values
    voxels: int
    # For each map, one run of values, or one for each placement.
    pages: dict[str, list[Pages]] = field(default_factory=lambda: defaultdict(list))


def _root_records(baked: BakedBody) -> Array:
    filled = np.flatnonzero(baked.roots[:, 1])
    records = np.zeros((len(filled), at.ROOT_SIZE), np.uint32)
    records[:, at.ROOT_NODE] = baked.roots[filled, 0]
    records[:, at.ROOT_FIRST_VALUE] = offsets(baked.roots[filled, 1])[:-1]
    records[:, at.ROOT_PART] = filled // len(baked.axes)
    records[:, at.ROOT_AXIS :] = float_words(baked.axes[filled % len(baked.axes)])
    return records


def assemble(
    bodies: list[BakedBody], dag: Array, settings: BakeSettings, voxel_size: float
) -> TextureSet:
    roots = [_root_records(baked) for baked in bodies]
    objects, records, matrices = [], [], []
    first_root = shared_page = own_page = 0
    for baked, own_roots in zip(bodies, roots, strict=True):
        options = baked.body.options
        page_count = -(-int(baked.roots[:, 1].sum()) // PAGE_VALUES)
        common = first_root, len(own_roots), baked.height, options.sides == "double", shared_page
        for placement in baked.body.placements:
            for instance, matrix in zip(placement, baked.to_grid, strict=True):
                objects.append(
                    BakedObject(instance.name, instance.surface.signature, options.split)
                )
                records.append((*common, own_page))
                matrices.append(matrix[:3])
            own_page += page_count
        first_root, shared_page = first_root + len(own_roots), shared_page + page_count
    to_grid = np.array(matrices)
    object_words = np.hstack((float_words(to_grid.reshape(-1, 12)), np.array(records, np.uint32)))

    header = np.zeros(at.HEADER_SIZE, np.uint32)
    maps = np.zeros((len(settings.maps), at.MAP_SIZE), np.uint32)
    pieces = [header, maps.ravel(), object_words.ravel(), np.concatenate(roots).ravel(), dag]
    starts = offsets(np.array([len(piece) for piece in pieces]))
    header[[at.MAPS, at.OBJECTS, at.ROOTS, at.DAG]] = starts[1:5]
    header[[at.MAP_COUNT, at.OBJECT_COUNT]] = len(maps), len(objects)
    size = int(starts[-1])
    for record, name in zip(maps, settings.maps, strict=True):
        kind = MAPS[name]
        record[at.MAP_TABLE], record[at.MAP_CHANNELS] = size, kind.channels
        record[at.MAP_ENCODING], record[at.MAP_WIDE] = kind.encoding, codec_for(name, settings).wide
        record[at.MAP_PER_INSTANCE], record[at.MAP_KIND] = kind.per_instance, KINDS[name]
        own = with_table([run for baked in bodies for run in baked.pages[name]])
        pieces += own
        size += sum(len(piece) for piece in own)
        if size >= 2**32:
            raise DagTexError("the bake is larger than a file's 16 GB; bake fewer maps at once")
    summary = {
        "voxels": sum(baked.voxels for baked in bodies),
        "voxel_size": voxel_size,
        "codec": settings.codec,
        "error": float(settings.error),
    }
    return TextureSet(np.concatenate(pieces), to_grid, tuple(objects), settings.maps, summary)
