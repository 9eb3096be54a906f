"""A picture of bakes: meshes are rasterized, bare voxels are traced, and a volume lies on top."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...kernels.volume.march import Segments
from ..bake.matching import baked_instances
from ..baked.files import Bakes
from ..baked.light_groups import Tints
from ..baked.looks import Look, with_look
from ..baked.texture_set import TextureSet
from ..baked.volume import Volume
from ..lookup import choose_backend
from ..model.arrays import Array, box_corners, lengths, transform_points, unit
from ..model.camera import Camera
from ..model.errors import DagTexError, require_known
from ..model.layers import COMBINED, SHADOWS, Layer
from ..model.picture import Picture
from ..model.scene import Scene
from ..model.settings import BACKENDS, FILTERS, require_number
from ..system.memory import require_memory
from .camera import framing_camera, pixel_rays, sensor_camera
from .gbuffer import View
from .peel_shader import PeelShader, ShadedPeel
from .relief import relief
from .traced import TracedView, VoxelScene

_MOST_PEELS = 12
_FILTER_WIDTH = 0.42  # the standard deviation, in pixels
_BYTES_A_SAMPLE = 600
_USUAL_SAMPLES = 2_000_000


@dataclass(frozen=True)
class PreviewSettings:
    map: str | None = None
    filter: str = "quadlinear"
    size: tuple[int, int] = (1280, 720)
    backend: str = "auto"
    look: Look | str | None = None  # of a volume
    skip_empty: bool = True
    # Samples along a pixel's side: 2 to 4 for a shaded lighting bake, by its size, and otherwise 1.
    antialias: int | None = None
    groups: Tints = None
    sky: bool = True  # a lighting bake's world shows behind the scene

    def __post_init__(self) -> None:
        require_known("filter", self.filter, FILTERS)
        require_known("backend", self.backend, BACKENDS)
        for side in self.size:
            require_number("each side of the picture", side, 1, 16384, whole=True)
        if self.antialias is not None:
            require_number("antialias", self.antialias, 1, 4, whole=True)


class _Blended(NamedTuple):
    pixels: Array  # (N, 4), premultiplied
    depths: Array  # (N,): where each became solid
    clear: Array  # (N, 3): how much of the sky shows


def display_of(layer: Layer) -> str:
    """The `Picture.display` of one layer alone."""
    return "color" if layer.is_color else "data"


def voxel_scene(textures: TextureSet, scene: Scene | None) -> VoxelScene:
    """The objects that must be traced: the scene's point clouds, or with no scene all of them."""
    now = {cloud.name: cloud.matrix for cloud in scene.clouds} if scene else {}
    return VoxelScene(
        textures,
        {
            index: now.get(baked.name, textures.to_world[index])
            for index, baked in enumerate(textures.baked_objects)
            if scene is None or baked.is_cloud
        },
    )


def render_picture(
    bakes: Bakes, scene: Scene | None, camera: Camera | None, settings: PreviewSettings
) -> Picture:
    """Without a `scene` the voxels are traced, and without a `camera` one is chosen that fits."""
    is_shaded = (
        scene is not None and bakes.is_lighting and bakes.shown_map(settings.map) == COMBINED
    )
    width, height = settings.size
    affordable = min(max(math.isqrt(_USUAL_SAMPLES // (width * height)), 2), 4)
    factor = settings.antialias or (affordable if is_shaded else 1)
    require_memory(_BYTES_A_SAMPLE * width * height * factor**2, None, "choose a smaller size")
    factor = min(factor, 16384 // max(width, height))
    large = _at_pixel_centres(
        bakes, scene, camera, replace(settings, size=(width * factor, height * factor))
    )
    return replace(large, pixels=_filtered(large.pixels, factor)) if factor > 1 else large


def _filtered(samples: Array, factor: int) -> Array:
    """Pixels from `factor`² samples each, through a filter as wide as Cycles' default."""
    places = (np.arange(3 * factor) + 0.5) / factor - 1.5
    weights = np.exp(-0.5 * np.square(places / _FILTER_WIDTH), dtype=np.float32)
    for _ in range(2):
        padded = np.pad(samples, ((factor, factor), (0, 0), (0, 0)), "edge")
        taps = [padded[start : start + len(samples) : factor] for start in range(3 * factor)]
        samples = np.tensordot(weights / weights.sum(), taps, 1).swapaxes(0, 1)
    return np.ascontiguousarray(samples)


def _at_pixel_centres(
    bakes: Bakes, scene: Scene | None, camera: Camera | None, settings: PreviewSettings
) -> Picture:
    name, textures = bakes.shown_map(settings.map), bakes.textures
    if scene is None and bakes.shadows:
        raise DagTexError(
            "shadows are drawn on meshes; give the scene that was baked, with --scene"
        )
    voxels = voxel_scene(textures, scene) if textures else None
    voxels = voxels if voxels and voxels.to_world else None
    volume_matrix = scene.volume_matrix if scene else np.eye(4)
    # With no map and no camera, the picture is there to be looked at, and not to be measured.
    is_overview = settings.map is None and camera is None
    has_relief = is_overview and bakes.is_unlit
    camera = camera or _chosen_camera(bakes, scene, voxels, volume_matrix, settings.size)
    choose_backend(settings.backend)
    shader = PeelShader(bakes, name, settings.filter, settings.backend, settings.groups)
    width, height = settings.size
    pixels, depths = np.zeros((width * height, 4), np.float32), np.ones(width * height)
    clear = np.ones((width * height, 3), np.float32)
    if scene and any(each.is_seen for each in scene.instances):
        view = View([each for each in scene.instances if each.is_seen], camera, settings.size)
        cut_away = is_overview and view.is_outside_a_room()
        pixels, depths, clear = _peeled(partial(shader.mesh_peel, view, cut_away), len(depths))
    if voxels:
        traced = TracedView(voxels, camera, settings.size, settings.backend)
        own, nearness, left = _peeled(partial(shader.voxel_peel, traced), len(depths))
        pixels = np.where((nearness < depths)[:, None], _over(own, pixels), _over(pixels, own))
        depths, clear = np.minimum(depths, nearness), clear * left
    if scene and shader.lit and shader.lit.textures.reflections and settings.sky:
        shows, (_, rays) = clear.any(axis=1), pixel_rays(camera, settings.size, 0 * depths)
        pixels[shows, :3] += shader.lit.sky(rays[shows]) * clear[shows]
        pixels[:, 3] = (pixels[:, 3] + clear.mean(axis=1)).round(5)
    if has_relief:
        pixels[:, :3] *= relief(depths, camera, settings.size)
    if bakes.volume:
        to_world = volume_matrix @ bakes.volume.to_space
        pixels = _over(_march(bakes.volume, to_world, camera, depths, settings), pixels)
    is_lit = textures and scene and not bakes.is_unlit
    if name == COMBINED:
        display = "scene" if is_lit else "color"
    else:
        display = display_of(textures.layer(name)) if textures and name != SHADOWS else "data"
    return Picture(pixels.reshape(height, width, 4), display)


def _chosen_camera(
    bakes: Bakes,
    scene: Scene | None,
    voxels: VoxelScene | None,
    volume_matrix: Array,
    size: tuple[int, int],
) -> Camera:
    textures = bakes.textures
    meshes = () if not scene else baked_instances(textures, scene) if textures else scene.instances
    if bakes.volume:
        corners = box_corners(np.full(3, -0.5), np.array(bakes.volume.shape) - 0.5)
        to_world = volume_matrix @ bakes.volume.to_space
        return framing_camera(transform_points(to_world, corners), size)
    parts = [instance.world_corners().reshape(-1, 3) for instance in meshes]
    points = np.concatenate([*parts, voxels.points() if voxels else np.empty((0, 3))])
    if not len(points):
        raise DagTexError("the scene has nothing to draw the shadows on")
    sensor = sensor_camera(points, size) if bakes.is_points else None
    return sensor or framing_camera(points, size)


def _over(front: Array, back: Array) -> Array:
    """Composite premultiplied RGBA."""
    return front + back * (1 - front[:, 3:])


def _peeled(next_peel: Callable[[Array], ShadedPeel], count: int) -> _Blended:
    """Blend surfaces from front to back until all `count` pixels are opaque."""
    colors, depths, holes = np.zeros((count, 3), np.float32), np.ones(count), np.zeros(count)
    clear = np.ones((count, 3), np.float32)
    for _ in range(_MOST_PEELS):
        peel = next_peel(clear.max(axis=1) > 0.01)
        color, alpha, before = peel.colors[:, :3], peel.colors[:, 3:], clear[peel.pixels]
        passing = 1 - alpha if peel.passing is None else peel.passing
        is_hole = np.zeros(len(color), bool) if peel.is_holdout is None else peel.is_holdout
        colors[peel.pixels] += before * color * alpha * ~is_hole[:, None]
        holes[peel.pixels] += (before * (1 - passing)).mean(axis=1) * is_hole
        clear[peel.pixels] = before * passing
        depths[peel.pixels] = np.where(clear[peel.pixels].mean(axis=1) < 0.5, peel.depths, 1)
        if (passing < 0.01).all():
            break
    alpha = (1 - clear.mean(axis=1, dtype=float) - holes).clip(0, 1)
    return _Blended(np.column_stack((colors, alpha)).astype(np.float32), depths, clear)


def _march(
    volume: Volume, to_world: Array, camera: Camera, depths: Array, settings: PreviewSettings
) -> Array:
    """Premultiplied RGBA of a volume in front of `depths`. `to_world` places its voxels."""
    in_voxels = Camera(np.linalg.inv(to_world) @ camera.to_world, camera.projection)
    origins, rays = pixel_rays(in_voxels, settings.size, depths)
    segments = Segments(*(a.astype(np.float32) for a in (origins, unit(rays), lengths(rays))))
    words = with_look(volume, settings.look)
    return choose_backend(settings.backend).march(words, settings.skip_empty, segments)
