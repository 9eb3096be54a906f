"""Handing the cells and walls of some regions down to their children."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from ...model.arrays import Array, cells_in_boxes, offsets, rows_of, run_starts, stacked
from .field import Pieces
from .nodes import Grids, Nodes
from .walls import Planes, Walls

Items = TypeVar("Items", Pieces, Walls)


class Regions(NamedTuple):
    slots: Array  # (R,): of their nodes
    trees: Array  # (R,)
    planes: Array  # (R, K, 4): those that bound each, less their margins, and then zeros


@dataclass(frozen=True, eq=False)
class Step:
    """The regions that have no node yet. Each has at least one piece."""

    regions: Regions
    pieces: Pieces
    walls: Walls

    @cached_property
    def starts(self) -> Array:
        return run_starts(self.pieces.regions)

    @cached_property
    def boxes(self) -> Array:
        """(R, 2, 3), around each region's pieces."""
        (lows, highs), firsts = self.pieces.boxes.transpose(1, 0, 2), self.starts[:-1]
        return np.stack((np.minimum.reduceat(lows, firsts), np.maximum.reduceat(highs, firsts)), 1)

    def without_stray_walls(self) -> "Step":
        is_inside = self.walls.cut(self.boxes[self.walls.regions])
        return replace(self, walls=rows_of(self.walls, is_inside))

    def of(self, chosen: Array) -> "Step":
        """Only the regions `chosen`, which ascend, with their items in order."""
        numbers = np.full(len(self.regions.slots), -1)
        numbers[chosen] = np.arange(len(chosen))
        pieces, walls = _regrouped(self.pieces, numbers), _regrouped(self.walls, numbers)
        return Step(rows_of(self.regions, chosen), pieces, walls)

    @staticmethod
    def joined(first: "Step", second: "Step") -> "Step":
        count = len(first.regions.slots)
        pieces = second.pieces._replace(regions=second.pieces.regions + count)
        walls = second.walls._replace(regions=second.walls.regions + count)
        regions = stacked((first.regions, second.regions))
        return Step(regions, stacked((first.pieces, pieces)), stacked((first.walls, walls)))


def _regrouped(items: Items, numbers: Array) -> Items:
    regions = numbers[items.regions]
    kept = np.flatnonzero(regions >= 0)
    return rows_of(items._replace(regions=regions), kept[np.argsort(regions[kept], kind="stable")])


def cells_around(boxes: Array, levels: Array) -> tuple[Array, Array]:
    """The first of the cells that each of some boxes (N, 2, 3) touches, and their number."""
    scaled = boxes * 0.5 ** levels[:, None, None]
    firsts = np.floor(scaled[:, 0] + 1e-6).astype(np.int64)
    return firsts, (np.ceil(scaled[:, 1] - 1e-6).astype(np.int64) - firsts).clip(1)


def _in_blocks(grids: Grids, regions: Array, boxes: Array) -> tuple[Array, Array, Array]:
    """For each block that a box touches: which box, the block's number, and what lies in it."""
    own, starts = rows_of(grids, regions), offsets(grids.sizes.prod(axis=1))
    firsts, counts = cells_around(boxes, own.levels)
    firsts, lasts = (
        (each - own.origins).clip(0, own.sizes - 1) for each in (firsts, firsts + counts - 1)
    )
    items, places = cells_in_boxes(lasts - firsts + 1)
    own, places = rows_of(own, items), places + firsts[items]
    (x, y, z), (columns, rows, _) = places.T, own.sizes.T
    widths = 2.0 ** own.levels[:, None]
    lows = np.where(places > 0, (own.origins + places) * widths, -np.inf)
    highs = np.where(places < own.sizes - 1, (own.origins + places + 1) * widths, np.inf)
    inside = boxes[items].clip(lows[:, None], highs[:, None])
    return items, starts[regions[items]] + (z * rows + y) * columns + x, inside


def by_grids(nodes: Nodes, step: Step, grids: Grids) -> Step:
    items, blocks, boxes = _in_blocks(grids, step.pieces.regions, step.pieces.boxes)
    pieces = rows_of(step.pieces, items)._replace(regions=blocks, boxes=boxes)
    items, blocks, _ = _in_blocks(grids, step.walls.regions, step.walls.boxes())
    walls = rows_of(step.walls, items)._replace(regions=blocks)
    counts = grids.sizes.prod(axis=1)
    is_filled = np.bincount(pieces.regions, minlength=counts.sum()) > 0
    children = rows_of(step.regions, np.arange(len(counts)).repeat(counts))
    children = children._replace(slots=nodes.add_grids(step.regions.slots, grids, is_filled))
    return Step(children, pieces, walls).of(np.flatnonzero(is_filled))


def _in_front(pieces: Pieces, planes: Planes) -> Pieces:
    """The pieces that reach the front of their region's plane, cut to a box around that part."""
    own, (lows, highs) = rows_of(planes, pieces.regions), pieces.boxes.transpose(1, 0, 2)
    farthest = np.where(np.signbit(own.normals), lows, highs)
    reach = np.einsum("ni,ni->n", farthest - own.points, own.normals)
    limits = farthest - reach.clip(0)[:, None] / np.copysign(
        np.abs(own.normals).clip(1e-9), own.normals
    )
    boxes = np.sort(np.stack((farthest, limits.clip(lows, highs)), axis=1), axis=1)
    # A plane that misses them all leaves the nearest, so that no side is empty.
    nearest = np.maximum.reduceat(reach, run_starts(pieces.regions)[:-1])[pieces.regions]
    return rows_of(pieces._replace(boxes=boxes), reach >= np.minimum(nearest, 0.1 * own.margins))


def by_planes(nodes: Nodes, step: Step, planes: Planes) -> Step:
    own, regions = rows_of(planes, step.walls.regions), step.regions
    is_left = ~step.walls.lie_in(own.points, own.normals)
    heights = np.einsum("ni,ni->n", step.walls.points - own.points, own.normals)
    reach = step.walls.reach(np.einsum("ni,ni->n", step.walls.normals, own.normals)[:, None])[:, 0]
    free, sides = regions.planes.any(axis=2).sum(axis=1), []
    slots = nodes.add_planes(regions.slots, planes.points, planes.normals)
    for sign, own_slots in zip((-1, 1), slots, strict=True):
        normals, bounds = sign * planes.normals, regions.planes.copy()
        offset = np.einsum("ni,ni->n", normals, planes.points) + planes.margins
        bounds[np.arange(len(free)), free] = np.column_stack((normals, -offset))
        pieces = _in_front(step.pieces, planes._replace(normals=normals))
        walls = rows_of(step.walls, is_left & (sign * heights + reach > own.margins / 2))
        sides.append(Step(Regions(own_slots, regions.trees, bounds), pieces, walls))
    return Step.joined(*sides)
