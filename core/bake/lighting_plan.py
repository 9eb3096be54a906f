"""What a lighting bake will do: how many cells the scene needs, and in how many regions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...kernels.threads import thread_count
from ..lighting.anchored import AnchoredCells, Level
from ..lighting.attention import Attention
from ..lighting.faces import find_faces, light_sources, part_labels
from ..lighting.grids import Grid
from ..lighting.joints import joined_pieces
from ..lighting.open_space import OpenSpace
from ..lighting.regions import survey
from ..lighting.tuning import TUNING
from ..lighting.viewpoints import Viewpoints
from ..model.arrays import Array
from ..model.errors import DagTexError
from ..model.extent import Extent
from ..model.progress import Listener, Progress, log
from ..model.scene import Instance, Scene, world_bounds
from ..model.settings import BakeSettings
from ..rays.obstacles import Obstacles
from ..system.memory import allowed_bytes, require_memory

# Measured on the benchmark's levels.
_BYTES_A_TRIANGLE, _BYTES_AT_WORK, _BYTES_FINISHED = 1200.0, 1500.0, 160.0  # the last two a cell
_STORED_A_CELL, _STORED_A_LAMP = 12.0, 12_000.0
_SECONDS_A_CELL, _SECONDS_A_SAMPLE, _SECONDS_A_LAMP = 70e-6, 2e-6, 0.1  # on one core
_CELLS_AT_WORK = 1_000, 1_000_000  # at once, whatever the memory
_LARGEST_SURVEY = 4_000_000  # as for a bake of this many cells


@dataclass(frozen=True)
class LightingPlan:
    origin: Array  # of the level's coordinates
    grids: list[Grid]
    survey: AnchoredCells
    finest: float  # the width of the smallest cells, in the world
    cells: int  # about the most that there may be
    whole_cells: int  # and in a bake of the whole scene
    regions: int
    peak_bytes: float
    stored_bytes: float
    seconds: float
    is_urgent: Array | None = None  # for each cell of the survey: whether it is lit first

    @property
    def level(self) -> Level:
        return self.survey.level

    @property
    def extent(self) -> Extent:
        """In the scene's own coordinates."""
        own = self.level.extent
        return replace(own, low=own.low + self.origin, high=own.high + self.origin)

    def voxels_in_words(self, metre: float) -> str:
        regions = f" in {self.regions} regions" * (self.regions > 1)
        return f"Up to {self.cells:,} voxels{regions}, from {self.finest / metre:.3g} m"


def survey_size(settings: BakeSettings, share: float = 1.0) -> int:
    return min(int(share * (settings.voxels or _LARGEST_SURVEY)), _LARGEST_SURVEY)


def finest_width(scene: Scene, settings: BakeSettings, extent: Extent) -> float:
    finest = settings.voxel_size or extent.finest
    if settings.resolution:
        finest = float(np.ptp(world_bounds(scene.chosen), axis=0).max()) / settings.resolution
    return min(finest, 1e3 * extent.diagonal)


class LevelShape(NamedTuple):
    """What a scene's `Level` has, whichever of its faces are lit."""

    scene: Scene  # about the transport's origin
    extent: Extent
    labels: dict[str, Array]
    obstacles: Obstacles

    @classmethod
    def of(cls, scene: Scene, extent: Extent) -> "LevelShape":
        labels = part_labels(each for each in scene.chosen if len(each.surface.usable))
        return cls(scene, extent, labels, Obstacles.of(scene, labels))

    @property
    def space(self) -> OpenSpace:
        return OpenSpace(self.obstacles.bvh, self.extent)

    @property
    def pieces(self) -> list[Instance]:
        """The instances that get cells."""
        return [self.scene.by_name[name] for name in self.labels]

    def level(self, grids: Sequence[Grid]) -> Level:
        scene, extent = self.scene, self.extent
        faces = find_faces(scene, grids, self.labels, self.obstacles.bvh, extent)
        viewpoints = Viewpoints.of(self.space, light_sources(scene, extent))
        return Level(faces, self.obstacles, extent, viewpoints, scene.detail_boxes)


def _cell_count(settings: BakeSettings, needed: float, share: float) -> int:
    """`needed` is for a detail of 1, without the spare cells."""
    usual = needed + share * TUNING.spare_cells
    if not settings.voxels:
        return max(int(settings.detail * usual), 1)
    if needed > max(share * settings.voxels, TUNING.spare_cells / 3):
        log.warning(
            f"{settings.voxels:,} voxels are too few for this level, which should have about "
            f"{round(usual, -3):,.0f}; leave that limit out, or size it by Detail"
        )
    return max(int(share * settings.voxels), 1)


def _region_count(settings: BakeSettings, needed: float, cells: int, fixed_bytes: float) -> int:
    at_work = (allowed_bytes(settings.memory) - fixed_bytes) / _BYTES_AT_WORK
    by_memory = math.ceil(cells / np.clip(at_work, *_CELLS_AT_WORK))
    return max(math.ceil(2 * min(needed, cells / 2) / TUNING.region_cells), by_memory, 1)


def plan_of_part(
    origin: Array, grids: list[Grid], first: AnchoredCells, cells: int, settings: BakeSettings
) -> LightingPlan:
    """For those `first` cells that are marked as own. It has no estimates."""
    fixed = _BYTES_A_TRIANGLE * len(first.level.obstacles.corners) + _BYTES_FINISHED * cells
    regions, finest = _region_count(settings, cells, cells, fixed), min(e.cell_size for e in grids)
    return LightingPlan(origin, grids, first, finest, cells, cells, regions, 0, 0, 0)


def plan_lighting(
    scene: Scene,
    settings: BakeSettings,
    origin: Array | None = None,
    share: float = 1.0,
    listener: Listener | None = None,
) -> LightingPlan:
    """A size in `settings` is that of the finest cells, and a count is the most cells.

    The chosen objects get this `share` of a count that is for the whole scene.
    """
    if not any(len(each.surface.usable) for each in scene.chosen):
        raise DagTexError("there is nothing to bake: no chosen object has faces to render")
    fixed = _BYTES_A_TRIANGLE * sum(len(each.surface.usable) for each in scene.instances)
    require_memory(fixed, settings.memory, "allow more")
    Progress("surveying the scene", 1, listener).advance(0)  # which takes seconds
    origin = np.zeros(3) if origin is None else origin
    extent = Extent.of(scene := scene.about(origin))
    shape, finest = LevelShape.of(scene, extent), finest_width(scene, settings, extent)
    grids = [Grid.of(members, finest) for members in joined_pieces(shape.pieces, extent)]
    first = survey(shape.level(grids), survey_size(settings, share))
    needed = len(first) + TUNING.cells_a_steradian * float(Attention(first).importance.sum())
    cells = _cell_count(settings, needed, share)
    fixed += _BYTES_FINISHED * cells
    require_memory(fixed, settings.memory, "allow more, or lower the detail or the voxels")
    regions = _region_count(settings, needed, cells, fixed)
    peak = fixed + _BYTES_AT_WORK * cells / regions
    lamps = len(scene.lamps) * bool(settings.sharp_lamps)
    stored = _STORED_A_CELL * cells + _STORED_A_LAMP * lamps
    work = cells * (_SECONDS_A_CELL + _SECONDS_A_SAMPLE * settings.samples)
    seconds = (work + _SECONDS_A_LAMP * lamps) / thread_count() ** 0.6  # not all of it is parallel
    whole = int(cells / share)
    return LightingPlan(origin, grids, first, finest, cells, whole, regions, peak, stored, seconds)
