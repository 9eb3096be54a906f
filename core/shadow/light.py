"""All the shadow maps of one lamp: one for each frame, each sample on the lamp and each
cube face.
"""

import numpy as np

from ...kernels.shadow import records as at
from ...kernels.shadow.raster import BUCKET_LEVELS
from ..jobs.runner import Runner
from ..model.arrays import Array, float_words, offsets
from ..model.camera import look_along
from ..model.lamp import EVERYWHERE, Lamp
from ..model.progress import Progress
from ..model.settings import ShadowSettings
from .hierarchy import MapBuilder
from .occluders import Occluders, casters_in, planes_about, with_triangles
from .stack import stacked
from .store import NodeStore
from .views import View, aims, perspective_view, sun_view

_LEVELS_UNDER_GRID, _MOST_TOP_LEVELS = 9, 7


class LightBuilder:
    def __init__(self, lamp: Lamp, receivers: Array, settings: ShadowSettings) -> None:
        self._settings = settings
        self._moves = bool(settings.frames and settings.frames[1] > settings.frames[0])
        # A light has one round cone and one number of faces, so one that moves is a point light.
        # Its own shape is then drawn into its maps, as the shadow of a shade around it.
        self._cone = EVERYWHERE if self._moves else lamp.cone
        self._needs_shade = self._moves or not np.isclose(*lamp.stretch)
        self._origin = receivers.mean(axis=0) if lamp.kind == "sun" else lamp.matrix[:3, 3]
        self._height = max((settings.resolution - 1).bit_length(), BUCKET_LEVELS)
        self._top_levels = settings.top_grid * int(
            np.clip(self._height - _LEVELS_UNDER_GRID, 0, _MOST_TOP_LEVELS)
        )
        self._store = NodeStore()
        self._views: list[View] = []
        self._grids: list[Array] = []
        self._shape = [0, 1, 1]  # frames, samples, faces

    def views(self, lamp: Lamp, receivers: Array, everything: Array) -> list[View]:
        """The views of one more frame, fitted to the points `receivers` and as deep as
        `everything`.
        """
        resolution = self._settings.resolution
        self._shape[0] += 1
        if lamp.kind == "sun":
            return [sun_view(lamp, receivers, everything, resolution, self._origin)]
        positions = lamp.positions(self._settings.samples)
        axes, half_width = aims(lamp, positions, receivers, whole_sphere=self._moves)
        self._shape[1:] = axes.shape[:2]
        return [
            perspective_view(
                look_along(axis, position), half_width, everything, resolution, self._origin
            )
            for position, faces in zip(positions, axes, strict=True)
            for axis in faces
        ]

    def add(
        self,
        lamp: Lamp,
        views: list[View],
        occluders: Occluders,
        runner: Runner,
        progress: Progress,
    ) -> None:
        """Build the map of each of `views`."""
        planes = planes_about(self._origin, occluders.corners)
        numbers = self._store.add_planes(planes)
        for view in views:
            own = occluders, planes, numbers
            if self._needs_shade and lamp.cone != EVERYWHERE:
                shade = lamp.shade(view.eye[:3], 2 * view.matrix[2, 3])  # past its near plane
                added = planes_about(self._origin, shade)
                own = (
                    with_triangles(occluders, shade),
                    np.concatenate((planes, added)),
                    np.concatenate((numbers, self._store.add_planes(added))),
                )
            casters = casters_in(view, *own, self._settings)
            builder = MapBuilder(self._store, casters, runner)
            self._grids.append(builder.top_grid(self._height, self._top_levels, progress))
        self._views += views

    def words(self) -> Array:
        """The light's record in a shadow set, with its maps joined into stacks."""
        faces = self._shape[2]
        views_a_stack = faces * at.TREE_LAYERS
        trees = [
            stacked(self._store, self._grids[first + face : first + views_a_stack : faces])
            for first in range(0, len(self._grids), views_a_stack)
            for face in range(faces)
        ]
        header = np.zeros(at.LIGHT_VIEWS, np.uint32)
        records = np.zeros((len(self._views), at.VIEW_SIZE), np.uint32)
        parts = [header, records.ravel(), *self._store.packed(np.concatenate(trees))]
        _, _, grids, planes, nodes, _ = offsets(np.array([len(part) for part in parts]))
        sizes = self._settings.resolution, self._height, self._top_levels
        header[: at.LIGHT_CONE] = *self._shape, *sizes, planes, nodes
        header[at.LIGHT_CONE :] = float_words(np.array(self._cone))
        records[:, : at.VIEW_TOP] = float_words(
            np.array([(*v.matrix.flat, *v.eye, v.texel, *v.plane_matrix.flat) for v in self._views])
        )
        layer, face = np.divmod(np.arange(len(records)), faces)
        records[:, at.VIEW_TOP] = grids + (layer // at.TREE_LAYERS * faces + face) * len(trees[0])
        records[:, at.VIEW_LAYER] = layer % at.TREE_LAYERS
        return np.concatenate(parts)
