"""Laying baked bodies out as the one buffer that every lookup reads."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ...kernels.texture import layout as at
from ..codecs.codec import Pages
from ..codecs.curves import octree_curve
from ..model.arrays import Array, float_words, offsets
from ..model.settings import COMPRESSION_SETTINGS, BakeSettings
from ..system.spool import joined
from ..voxel.dag import DagBuilder, Roots
from .records import with_maps
from .texture_set import BakedObject, TextureSet

# For each map, what gives its pages when they are done: one, or one for each placement.
Runs = Mapping[str, Sequence[Callable[[], list[Pages]]]]


class Member(NamedTuple):
    baked: BakedObject
    to_grid: Array
    to_world: Array


@dataclass(frozen=True)
class BakedMesh:
    placements: list[list[Member]]
    roots: Roots
    root_records: Array
    double_sided: bool
    runs: Runs


def root_records(roots: Roots, axes: Array, parts: Array | None = None) -> Array:
    """Without `parts`, root r is side `r % len(axes)` of part `r // len(axes)`."""
    filled = np.flatnonzero(roots.table[:, 1])
    records = np.zeros((len(filled), at.ROOT_SIZE), np.uint32)
    records[:, at.ROOT_NODE] = roots.table[filled, 0]
    records[:, at.ROOT_FIRST_VALUE] = offsets(roots.table[filled, 1])[:-1]
    records[:, at.ROOT_PART] = filled // len(axes) if parts is None else parts
    records[:, at.ROOT_AXIS :] = float_words(axes[filled % len(axes)])
    return records


def assemble(
    bodies: list[BakedMesh], dag: DagBuilder, settings: BakeSettings, voxel_size: float | None
) -> TextureSet:
    members, records = [], []
    first_root = shared_page = own_page = 0
    for body in bodies:
        page_count = -(-int(body.roots.table[:, 1].sum()) // PAGE_VALUES)
        common = (
            first_root,
            len(body.root_records),
            body.roots.height,
            body.double_sided,
            shared_page,
        )
        for placement in body.placements:
            members += placement
            records += [(*common, own_page)] * len(placement)
            own_page += page_count
        first_root, shared_page = first_root + len(body.root_records), shared_page + page_count
    to_grid = np.array([member.to_grid[:3] for member in members])
    to_world = np.array([member.to_world[:3] for member in members], np.float64)
    objects = np.hstack((float_words(to_grid.reshape(-1, 12)), np.array(records, np.uint32)))

    curve = octree_curve(settings.order, at.HEADER_SIZE)
    maps = np.zeros(len(settings.maps) * at.MAP_SIZE, np.uint32)
    first = np.concatenate((np.zeros(at.HEADER_SIZE, np.uint32), curve, maps))
    head = [
        first,
        objects.ravel(),
        np.concatenate([b.root_records for b in bodies]).ravel(),
        dag.words,
    ]
    starts = offsets(np.array([len(piece) for piece in head]))
    first[[at.MAPS, at.OBJECTS, at.ROOTS, at.DAG]] = len(first) - len(maps), *starts[1:4]
    first[[at.MAP_COUNT, at.OBJECT_COUNT]] = len(settings.maps), len(members)
    first[[at.MIPS, at.CURVE]] = settings.mips, at.HEADER_SIZE * bool(len(curve))

    runs = [
        [run for b in bodies for finish in b.runs[name] for run in finish()]
        for name in settings.maps
    ]
    archives = tuple(joined([run.archive for run in own]) for own in runs)
    compression = {name: getattr(settings, name) for name in COMPRESSION_SETTINGS}
    return TextureSet(
        with_maps(head, settings, runs),
        to_grid,
        to_world,
        tuple(member.baked for member in members),
        BakeSettings(settings.maps, voxel_size=voxel_size, **compression),
        sum(body.roots.voxels for body in bodies),
        archives if len(archives[0]) else (),
    )
