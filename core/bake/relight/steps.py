"""The steps of an update, in their order."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...baked.texture_set import TextureSet
from ...jobs.context import JobContext
from ...lighting.attention import Attention
from ...lighting.stored_cells import LitCells
from ...model.arrays import Array, stacked
from ...model.progress import Progress, log
from ...transport.interface import Emitters
from ..changes import Changes
from ..light_groups import joined_groups
from ..lighting import LightingBake
from ..lighting_plan import plan_of_part
from ..order import BakeOrder, Step
from ..probes import ProbeBake, air_cell_count
from .cells import StoredCells
from .lamps import with_new_lamps
from .probes import ProbeUpdate
from .search import Search, Stale
from .tuning import TUNING
from .update import Update


def relight(order: BakeOrder, earlier: TextureSet, changes: Changes) -> TextureSet | None:
    """None if a whole bake is needed, or would cost no more and nobody watches the steps."""
    if changes.has_new_probes and not order.scene.probes:  # the bake must place them itself
        return None
    pieces = {each.name for each in order.scene.chosen if len(each.surface.usable)}
    if changes.is_none and pieces == {*earlier.objects}:
        log.info("nothing has changed since the last bake")
        return earlier
    update = earlier.basis and Update(order, earlier, earlier.basis, changes)
    if not (update and update.is_possible):
        return None
    log.info(changes.in_words())
    emitters = order.emitters(update.ranges)
    groups = [
        replace(with_new_lamps(update, each, own), group=group, other_groups=())
        for each, (group, own) in zip(earlier.by_group, emitters.items(), strict=True)
    ]

    def show(groups: list[TextureSet], boxes: Array, is_last: bool = False) -> None:
        if order.watcher and all(each.objects == groups[0].objects for each in groups):
            so_far = replace(joined_groups(groups), record=changes.now)
            order.watcher.on_step(Step(so_far, boxes, is_last))

    show(groups, np.empty((0, 2, 3)))
    stored = [StoredCells(each, update.grids) for each in groups]
    searching = Progress("finding what to update", 0, order.listener)
    stale = [
        Search(update, *e, searching).stale() for e in zip(stored, emitters.values(), strict=True)
    ]
    kept = sum(
        e.kept_count(own.dropped if own else {}) for e, own in zip(stored, stale, strict=True)
    )
    if not order.watcher and kept < (1 - TUNING.most_stale) * sum(each.voxels for each in groups):
        return None
    boxes = _changed_boxes(update, stored, stale)

    def show_group(number: int, so_far: TextureSet) -> None:
        show([*groups[:number], so_far, *groups[number + 1 :]], boxes)

    for number, (cells, own, found) in enumerate(
        zip(stored, emitters.values(), stale, strict=True)
    ):
        if found:
            groups[number] = _relit(update, cells, own, found, partial(show_group, number))
        else:
            groups[number] = cells.spliced(order.scene, {}, None)
    show(groups, boxes, is_last=True)
    return joined_groups(groups)


def _changed_boxes(
    update: Update, stored: Sequence[StoredCells], stale: Sequence[Stale | None]
) -> Array:
    boxes = [update.edit.boxes, update.unlit_boxes]
    for cells, own in zip(stored, stale, strict=True):
        boxes += [
            cells.boxes[number][goes] for number, goes in (own.dropped if own else {}).items()
        ]
    return np.vstack(boxes) + update.origin


def _cell_count(stored: StoredCells, stale: Stale, voxels: int) -> int:
    """As many as go, so that the file keeps its size, unless the place deserves more."""
    is_own, basis = stale.survey.marks.is_own, stored.textures.basis
    importance = float(Attention(stale.survey).importance[is_own].sum())
    deserved = is_own.sum() + importance * (basis.cells_a_steradian if basis else 0)
    gone = voxels - stored.kept_count(stale.dropped)
    # A small region ends up to a quarter short of its cells, which would add up over many updates.
    lacking = basis.voxels - voxels if basis else 0
    refill = np.clip(lacking, -TUNING.most_thinning * gone, TUNING.most_refill * gone)
    if stored.textures.settings.voxels:  # that is a limit
        deserved = min(deserved, gone + lacking)
    return int(max(gone + refill, TUNING.least_share * deserved))


def _in_view(update: Update, stale: Stale) -> Array | None:
    """For each cell of the survey, whether its watcher sees it."""
    if not (camera := update.order.watcher and update.order.watcher.camera):
        return None
    anchors, sizes = stale.survey.anchors, stale.survey.tree.sizes
    points = anchors.points + update.origin
    clip = points @ camera.world_to_clip[:, :3].T + camera.world_to_clip[:, 3]
    is_framed = np.abs(clip[:, :2]).max(axis=1) < clip[:, 3] + sizes * camera.projection[1, 1]
    steps = camera.toward_eye(points) * (1 if camera.eye[3] else update.extent.diagonal)
    return is_framed & update.shape.space.sees(anchors.points, anchors.points + steps)


def _relit(
    update: Update,
    stored: StoredCells,
    emitters: Emitters,
    stale: Stale,
    show: Callable[[TextureSet], None],
) -> TextureSet:
    """One light group, with new cells and probes."""
    order, earlier, is_own = update.order, stored.textures, stale.survey.marks.is_own
    count, settings = _cell_count(stored, stale, earlier.voxels), order.settings
    job = JobContext(order.runner, Progress("updating", count * settings.samples, order.listener))
    numbers, next_showing = np.array([*stale.grids]), 0.0

    def spliced(regions: Sequence[LitCells]) -> TextureSet:
        lit = stacked(regions) if regions else None
        own = lit._replace(grids=numbers[lit.grids]) if lit else None
        return stored.spliced(order.scene, stale.dropped, own)

    def show_in_time(regions: Sequence[LitCells]) -> None:
        nonlocal next_showing
        if (now := time.monotonic()) > next_showing:
            show(spliced(regions))
            next_showing = now + (time.monotonic() - now) / TUNING.showing_share

    regions = []
    if is_own.any():
        grids = [*stale.grids.values()]
        plan = plan_of_part(update.origin, grids, stale.survey, count, settings)
        plan = replace(plan, is_urgent=_in_view(update, stale))
        bake = LightingBake(order.scene, plan, emitters, settings, stale.transport)
        regions = bake.lit_regions(stale.prepared, job, show_in_time if order.watcher else None)
    whole = spliced(regions)
    if earlier.basis:
        whole = replace(whole, basis=replace(earlier.basis, check=stale.transport.check))
    if not (earlier.air and earlier.reflections):
        return whole
    shape, basis = update.shape, update.basis
    probes = ProbeBake(
        shape.space, air_cell_count(basis.cells), shape.scene, basis.most_probes, settings
    )
    renewal = ProbeUpdate(probes, update.edit, stale.survey, stale.prepared, emitters, job.progress)
    changes = update.changes
    air, measured = renewal.air(earlier.air, changes.has_new_surroundings)
    reflections = renewal.reflections(
        earlier, measured, changes.has_new_probes, changes.has_new_surroundings
    )
    return replace(whole, air=air, reflections=reflections)
