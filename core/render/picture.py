"""A picture of baked data: meshes from a G-buffer, voxels from rays, and volumes before both."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...kernels.texture.lookup import Queries
from ..bake.matching import baked_instances
from ..format.files import Bakes
from ..format.looks import Look, with_look
from ..format.texture_set import TextureSet
from ..format.volume import Volume
from ..lookup import choose_backend
from ..model.arrays import Array, box_corners, lengths, transform_points, unit
from ..model.camera import Camera
from ..model.errors import DagTexError, require_known
from ..model.layers import COMBINED, COMBINED_MAPS, PLAIN_COLOR, SHADOWS
from ..model.scene import Scene
from ..model.settings import BACKENDS, FILTERS, require_number
from .camera import framing_camera, pixel_rays, sensor_camera
from .gbuffer import NOT_BAKED, View
from .relief import relief
from .traced import TracedView, VoxelScene

_MOST_PEELS = 12

Shaded = tuple[Array, Array, Array, Array]  # a peel's pixels, depths, colours and alphas


@dataclass(frozen=True)
class PreviewSettings:
    map: str | None = None
    filter: str = "quadlinear"
    size: tuple[int, int] = (1280, 720)
    backend: str = "auto"
    look: Look | str | None = None  # of a volume
    skip_empty: bool = True

    def __post_init__(self) -> None:
        require_known("filter", self.filter, FILTERS)
        require_known("backend", self.backend, BACKENDS)
        for side in self.size:
            require_number("each side of the picture", side, 1, 16384, whole=True)


@dataclass(frozen=True)
class Picture:
    pixels: Array  # float32 (height, width, 4): premultiplied linear RGBA, bottom row first
    display: str  # "scene" wants the scene's view transform, "color" plain sRGB, and "data" none


def display_of(map_name: str) -> str:
    return "color" if map_name in ("base_color", "emission", "light") else "data"


def voxel_scene(textures: TextureSet, scene: Scene | None) -> VoxelScene:
    """What has no mesh to draw: a scene's point clouds, or with no scene every object."""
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
    name, textures = bakes.shown_map(settings.map), bakes.textures
    choose_backend(settings.backend)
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
    width, height = settings.size
    pixels, depths = np.zeros((width * height, 4), np.float32), np.ones(width * height)
    if scene and scene.instances:
        view = View(scene.instances, camera, settings.size)
        cut_away = is_overview and view.is_outside_a_room()
        pixels, depths = _peeled(
            partial(_mesh_peel, view, camera, bakes, name, settings, cut_away), len(depths)
        )
    if voxels:
        traced = TracedView(voxels, camera, settings.size, settings.backend)
        own, nearness = _peeled(
            partial(_voxel_peel, traced, voxels.textures, name, settings), len(depths)
        )
        pixels = np.where((nearness < depths)[:, None], _over(own, pixels), _over(pixels, own))
        depths = np.minimum(depths, nearness)
    if has_relief:
        pixels[:, :3] *= relief(depths, camera, settings.size)
    if bakes.volume:
        placement = volume_matrix @ bakes.volume.to_space
        pixels = _over(_march(bakes.volume, placement, camera, depths, settings), pixels)
    is_lit = textures and scene and not bakes.is_unlit
    display = display_of(name) if name != COMBINED else "scene" if is_lit else "color"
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
        placement = volume_matrix @ bakes.volume.to_space
        return framing_camera(transform_points(placement, corners), size)
    parts = [instance.world_corners().reshape(-1, 3) for instance in meshes]
    points = np.concatenate([*parts, voxels.points() if voxels else np.empty((0, 3))])
    if not len(points):
        raise DagTexError("the scene has nothing to draw the shadows on")
    sensor = sensor_camera(points, size) if bakes.is_points else None
    return sensor or framing_camera(points, size)


def _over(front: Array, back: Array) -> Array:
    return front + back * (1 - front[:, 3:])


def _peeled(next_peel: Callable[[Array], Shaded], count: int) -> tuple[Array, Array]:
    """Layers from front to back until they are opaque: RGBA, and the depth where it is solid."""
    pixels, depths = np.zeros((count, 4), np.float32), np.ones(count)
    for _ in range(_MOST_PEELS):
        covered, own_depths, color, alpha = next_peel(pixels[:, 3] < 0.99)
        pixels[covered] = _over(pixels[covered], np.hstack((color * alpha, alpha)))
        depths[covered] = np.where(pixels[covered, 3] > 0.5, own_depths, 1)
        if (alpha > 0.99).all():
            break
    return pixels, depths


def _march(
    volume: Volume, placement: Array, camera: Camera, depths: Array, settings: PreviewSettings
) -> Array:
    in_voxels = Camera(np.linalg.inv(placement) @ camera.to_world, camera.projection)
    origins, rays = pixel_rays(in_voxels, settings.size, depths)
    arrays = (array.astype(np.float32) for array in (origins, unit(rays), lengths(rays)))
    words = with_look(volume, settings.look)
    return choose_backend(settings.backend).march(words, settings.skip_empty, *arrays)


def _surface(
    textures: TextureSet, queries: Queries, name: str, settings: PreviewSettings
) -> tuple[Array, Array, Array]:
    """The colour that shadows darken, alpha and emission."""
    maps = [m for m in (COMBINED_MAPS if name == COMBINED else (name,)) if m in textures.maps]
    values = textures.look_up(maps, queries, settings.filter, settings.backend)
    ones = np.ones((len(queries.objects), 3), np.float32)
    if name != COMBINED:
        return (
            ones * (values[name] * 0.5 + 0.5 if name == "normal" else values[name]),
            ones[:, :1],
            0 * ones,
        )
    light = values.get("light", values.get("ao", 1.0))
    color = ones * values.get("base_color", PLAIN_COLOR) * light
    return color, values.get("alpha", ones[:, :1]), values.get("emission", 0 * ones)


def _voxel_peel(
    view: TracedView, textures: TextureSet, name: str, settings: PreviewSettings, wanted: Array
) -> Shaded:
    peel = view.next_peel(wanted)
    color, alpha, emission = _surface(
        textures, peel.queries, COMBINED if name == SHADOWS else name, settings
    )
    return peel.pixels, peel.depths, color + emission, alpha


def _mesh_peel(
    view: View,
    camera: Camera,
    bakes: Bakes,
    name: str,
    settings: PreviewSettings,
    cut_away: bool,
    wanted: Array,
) -> Shaded:
    textures, shadows, peel = bakes.textures, bakes.shadows, view.next_peel(wanted)
    color = np.full((len(peel.pixels), 3), PLAIN_COLOR, np.float32)
    alpha, emission = np.ones((len(color), 1), np.float32), np.zeros_like(color)
    known = np.zeros(len(color), bool)
    if textures and name != SHADOWS:
        queries = view.in_grids(peel, textures)
        known = queries.objects != NOT_BAKED
        queries = queries if known.all() else Queries(*(array[known] for array in queries))
        color[known], alpha[known], emission[known] = _surface(textures, queries, name, settings)
    if shadows and name in (COMBINED, SHADOWS):
        world = view.in_world(peel)
        points = world.positions, world.normals
        if name == SHADOWS:
            seen = [
                shadows.visibility(n, *points, backend=settings.backend) for n in shadows.lights
            ]
            color[:] = np.mean(seen, axis=0)[:, None]
        else:
            falloff = not (textures and "light" in textures.maps)
            color *= shadows.preview_shade(*points, falloff, settings.backend)[:, None]
    elif not known.all():
        facing = np.abs(view.in_world(peel).normals[~known] @ unit(camera.to_world[:3, 2]))
        color[~known] = 0.05 + 0.15 * facing[:, None]
    if cut_away:
        alpha[view.backs(peel)] = 0
    return peel.pixels, peel.depths, color + emission, alpha
