"""How far two bakes are apart: in their voxels, and in pictures of them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...kernels.texture import records as at
from ...kernels.texture.lookup import Queries
from ..baked.files import Bakes
from ..baked.texture_set import TextureSet
from ..model.arrays import Array, transform_points
from ..model.encoding import to_steps
from ..model.errors import DagTexError, require_known
from ..model.layers import Layer
from ..model.picture import Picture
from ..model.srgb import linear_to_srgb
from ..store.cells import finest_cells
from .camera import framing_camera
from .picture import PreviewSettings, render_picture, voxel_scene
from .similarity import ms_ssim

_VIEWS = 4
_MAGNIFIED = 8  # in the picture of the difference


@dataclass(frozen=True)
class Comparison:
    """Errors are in 8-bit steps, of sRGB for colours and light."""

    maps: dict[str, dict[str, float]]  # over all voxels: `rmse` of a channel, `largest_error`
    views: list[dict[str, float]]  # `rmse` where there is a surface, and `ms_ssim`
    shown: str  # the map in those views
    difference: Picture  # in the first view, magnified

    def info(self) -> dict[str, Any]:
        return {"maps": self.maps, "shown": self.shown, "views": self.views}


def compare_bakes(first: TextureSet, second: TextureSet, settings: PreviewSettings) -> Comparison:
    maps = [name for name in first.maps if name in second.maps]
    if not maps or set(first.objects) != set(second.objects):
        raise DagTexError("two bakes to compare must have the same objects, and a map in common")
    shown = settings.map or ("base_color" if "base_color" in maps else maps[0])
    require_known("map of both bakes", shown, maps)
    points, views, differences = voxel_scene(first, None).points(), [], []
    for view in range(_VIEWS):
        camera = framing_camera(points, settings.size, 2 * math.pi * view / _VIEWS)
        a, b = (
            render_picture(Bakes(each), None, camera, replace(settings, map=shown)).pixels
            for each in (first, second)
        )
        covered = np.maximum(a[..., 3], b[..., 3]) > 0
        a, b = (255 * _displayed(p[..., :3], first.layer(shown)) for p in (a, b))
        rmse = math.sqrt(np.square(a - b)[covered].sum() / max(3 * covered.sum(), 1))
        views.append({"rmse": rmse, "ms_ssim": ms_ssim(a, b)})
        differences.append(np.dstack((np.abs(a - b) * _MAGNIFIED / 255, np.ones(covered.shape))))
    difference = Picture(differences[0].astype(np.float32), "data")
    return Comparison(_voxel_errors(first, second, maps), views, shown, difference)


def _displayed(colors: Array, layer: Layer) -> Array:
    return linear_to_srgb(colors.astype(np.float64)) if layer.is_color else colors.clip(0, 1)


def _voxel_errors(first: TextureSet, second: TextureSet, maps: list[str]) -> dict[str, Any]:
    """At the centre of each voxel of the first."""
    totals = {name: np.zeros(3) for name in maps}  # squares, channels, and the largest square
    for name in maps:
        pages = first.records.first_pages(first.maps.index(name))
        for index in np.unique(pages, return_index=True)[1].tolist():
            other = second.object_indices[first.objects[index]]
            from_grid = np.linalg.inv(np.vstack((first.to_grid[index], (0, 0, 0, 1))))
            for number, centres, _ in finest_cells(first.records, index):
                root = first.records.roots_of(index)[number]
                moved = transform_points(second.to_grid[other] @ from_grid, centres)
                a = _read(first, index, name, root, centres)
                squares = np.square(a - _read(second, other, name, root, moved)).sum(axis=1)
                totals[name] += (
                    squares.sum(),
                    a.size,
                    max(squares.max(initial=0) - totals[name][2], 0),
                )
    return {
        name: {"rmse": math.sqrt(squares / count), "largest_error": math.sqrt(largest)}
        for name, (squares, count, largest) in totals.items()
    }


def _read(textures: TextureSet, index: int, name: str, root: Array, points: Array) -> Array:
    count, part = len(points), root[at.ROOT_PART]
    part = part if part in textures.records.roots_of(index)[:, at.ROOT_PART] else at.ANY_PART
    axis = root[at.ROOT_AXIS :].astype(np.uint32).view(np.float32)
    zeros = np.zeros((count, 3), np.float32)
    ids = np.full(count, index, np.int32), np.full(count, part, np.int32)
    queries = Queries(*ids, points.astype("f4"), zeros + axis, zeros, zeros, np.zeros(count, "f4"))
    return to_steps(textures.look_up([name], queries, "nearest")[name], textures.layer(name))
