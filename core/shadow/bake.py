"""Shadow maps for some lamps: scene → occluders → views → one hierarchy for each lamp."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...kernels.shadow import layout as at
from ...kernels.shadow.raster import TILE_LEVELS
from ..arrays import Array, box_corners, float_words, offsets
from ..errors import DagTexError
from ..jobs.runner import Runner
from ..progress import Listener, Progress
from ..scene import Scene, world_bounds
from ..settings import ShadowSettings
from .hierarchy import HierarchyBuilder
from .occluders import Occluders, casters_in, gather_occluders
from .shadow_set import ShadowSet
from .views import Lamp, View, aims, perspective_view, sun_view

_LEVELS_UNDER_GRID, _MOST_TOP_LEVELS = 9, 7


class _LightBuilder:
    def __init__(self, settings: ShadowSettings, moves: bool) -> None:
        self._settings, self._moves = settings, moves
        self._height = max((settings.resolution - 1).bit_length(), TILE_LEVELS)
        self._top_levels = settings.top_grid * int(
            np.clip(self._height - _LEVELS_UNDER_GRID, 0, _MOST_TOP_LEVELS)
        )
        self._hierarchy = HierarchyBuilder()
        self._views: list[tuple[View, Array]] = []
        self._shape = [0, 1, 1]  # frames, samples, faces
        self._cone: tuple[float, ...] = ()

    def views(self, lamp: Lamp, receivers: Array, everything: Array) -> list[View]:
        """The views of one more frame."""
        resolution = self._settings.resolution
        self._shape[0] += 1
        # A light has one cone and one number of faces, so one that moves is a point light.
        self._cone = (0, 0, 0, -1) if self._moves else lamp.cone
        if lamp.kind == "sun":
            return [sun_view(lamp, receivers, everything, resolution)]
        positions = lamp.positions(self._settings.samples)
        axes, half_width = aims(lamp, positions, receivers, whole_sphere=self._moves)
        self._shape[1:] = len(positions), len(axes)
        return [
            perspective_view(position, axis, half_width, everything, resolution)
            for position in positions
            for axis in axes
        ]

    def add(self, view: View, occluders: Occluders, progress: Progress) -> None:
        static = self._settings.receivers == "static"
        casters = casters_in(view, occluders, self._settings.resolution, static)
        grid = self._hierarchy.add_view(casters, self._height, self._top_levels, progress)
        self._views.append((view, grid))

    def words(self) -> Array:
        header = np.zeros(at.LIGHT_VIEWS, np.uint32)
        records = np.zeros((len(self._views), at.VIEW_SIZE), np.uint32)
        planes = float_words(self._hierarchy.planes).ravel()
        grids = [grid for _, grid in self._views]
        pieces = [header, records.ravel(), *grids, planes, self._hierarchy.node_words]
        starts = offsets(np.array([len(piece) for piece in pieces]))
        header[: at.LIGHT_CONE] = (
            *self._shape,
            self._settings.resolution,
            self._height,
            self._top_levels,
            *starts[-3:-1],
        )
        header[at.LIGHT_CONE :] = float_words(np.array(self._cone))
        records[:, : at.VIEW_TOP] = float_words(
            np.array([(*view.matrix.ravel(), *view.eye, view.texel) for view, _ in self._views])
        )
        records[:, at.VIEW_TOP] = starts[2:-3]
        return np.concatenate(pieces)


def bake_shadows(
    frames: Iterable[tuple[Scene, Sequence[Lamp]]],
    settings: ShadowSettings,
    listener: Listener | None = None,
    runner: Runner | None = None,
) -> ShadowSet:
    """Each frame is a scene, whose chosen instances are the receivers, and its lamps."""
    builders: dict[str, _LightBuilder] = {}
    first_frame, last_frame = settings.frames or (0, 0)
    for index, (scene, lamps) in enumerate(frames):
        if not lamps:
            raise DagTexError("the scene has no light that renders; add a sun, spot or other light")
        if not any(len(instance.posed.usable) for instance in scene.chosen):
            raise DagTexError("there is nothing to receive shadows: no chosen object has faces")
        if not builders:
            builders = {
                lamp.name: _LightBuilder(settings, last_frame > first_frame) for lamp in lamps
            }
        if set(builders) != {lamp.name for lamp in lamps}:
            raise DagTexError("the lights must render in every frame; choose those that do")
        receivers = np.concatenate([i.world_corners().reshape(-1, 3) for i in scene.chosen])
        low, high = world_bounds(scene.instances)
        occluders = gather_occluders(scene.instances, (high - low).max() / settings.resolution)
        jobs = [
            (builders[lamp.name], view)
            for lamp in lamps
            for view in builders[lamp.name].views(lamp, receivers, box_corners(low, high))
        ]
        stage = f"shadows of frame {first_frame + index}" if settings.frames else "shadows"
        progress = Progress(stage, len(jobs), listener)
        for builder, view in jobs:
            builder.add(view, occluders, progress)
    lights = [builder.words() for builder in builders.values()]
    starts = offsets(np.array([len(light) for light in lights]))[:-1] + 1 + len(lights)
    words = np.concatenate((np.array([len(lights), *starts], np.uint32), *lights))
    return ShadowSet(words, tuple(builders), settings.receivers, first_frame)
