"""A picture of baked data: surfaces from a G-buffer, and volumes in front of them."""

from dataclasses import dataclass

import numpy as np

from ...kernels.texture.lookup import Queries
from ..arrays import Array, lengths, transform_points, unit
from ..backends import choose_backend
from ..errors import require_known
from ..files import Bundle
from ..scene import Camera, Scene
from ..settings import BACKENDS, FILTERS, require_number
from ..shadow.views import box_corners
from ..texture.maps import COMBINED, COMBINED_MAPS, PLAIN_COLOR, SHADOWS
from ..texture.matching import baked_instances
from ..volume.looks import Look, with_look
from ..volume.volume import Volume
from .camera import framing_camera
from .gbuffer import NOT_BAKED, Layer, View

_MOST_LAYERS = 12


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


def render_picture(
    bundle: Bundle, scene: Scene, camera: Camera | None, settings: PreviewSettings
) -> Picture:
    name = bundle.shown_map(settings.map)
    choose_backend(settings.backend)
    subject = baked_instances(bundle.textures, scene) if bundle.textures else scene.instances
    if camera is None:
        points = [instance.world_corners().reshape(-1, 3) for instance in subject]
        if bundle.volume:
            corners = box_corners(np.full(3, -0.5), np.array(bundle.volume.shape) - 0.5)
            points = [transform_points(scene.volume_matrix @ bundle.volume.to_space, corners)]
        camera = framing_camera(np.concatenate(points), settings.size)
    view = View(scene.instances, camera, settings.size)
    width, height = settings.size
    pixels, depths = np.zeros((width * height, 4), np.float32), np.ones(width * height)
    for _ in range(_MOST_LAYERS if scene.instances else 0):
        layer = view.next_layer(pixels[:, 3] < 0.99)
        color, alpha = _shade(view, layer, camera, bundle, name, settings)
        share = alpha * (1 - pixels[layer.pixels, 3:])
        pixels[layer.pixels] += np.hstack((color * share, share))
        depths[layer.pixels] = np.where(pixels[layer.pixels, 3] > 0.5, layer.depths, 1)
        if (alpha > 0.99).all():
            break
    if bundle.volume:
        fog = _march(
            bundle.volume, scene.volume_matrix @ bundle.volume.to_space, camera, depths, settings
        )
        pixels = fog + pixels * (1 - fog[:, 3:])
    display = display_of(name) if name != COMBINED else "scene" if bundle.textures else "color"
    return Picture(pixels.reshape(height, width, 4), display)


def _march(
    volume: Volume, placement: Array, camera: Camera, depths: Array, settings: PreviewSettings
) -> Array:
    width, height = settings.size
    y, x = np.indices((height, width)).reshape(2, -1) + 0.5
    to_voxels = np.linalg.inv(camera.world_to_clip @ placement)

    def at_depth(z: Array) -> Array:
        clip = np.column_stack((2 * x / width - 1, 2 * y / height - 1, z, np.ones_like(x)))
        points = clip @ to_voxels.T
        return points[:, :3] / points[:, 3:]

    origins = at_depth(-np.ones_like(x))
    rays = at_depth(depths) - origins
    arrays = (array.astype(np.float32) for array in (origins, unit(rays), lengths(rays)))
    words = with_look(volume, settings.look)
    return choose_backend(settings.backend).march(words, settings.skip_empty, *arrays)


def _shade(
    view: View, layer: Layer, camera: Camera, bundle: Bundle, name: str, settings: PreviewSettings
) -> tuple[Array, Array]:
    textures, shadows = bundle.textures, bundle.shadows
    color = np.full((len(layer.pixels), 3), PLAIN_COLOR, np.float32)
    alpha = np.ones((len(layer.pixels), 1), np.float32)
    known = np.zeros(len(layer.pixels), bool)
    if textures and name != SHADOWS:
        queries = view.in_grids(layer, textures)
        known = queries.objects != NOT_BAKED
        queries = queries if known.all() else Queries(*(array[known] for array in queries))
        maps = [m for m in (COMBINED_MAPS if name == COMBINED else (name,)) if m in textures.maps]
        values = textures.look_up(maps, queries, settings.filter, settings.backend)
        if name == COMBINED:
            color[known] = values.get("base_color", PLAIN_COLOR)
            color[known] *= values.get("light", values.get("ao", 1.0))
            alpha[known] = values.get("alpha", 1.0)
        else:
            color[known] = values[name] * 0.5 + 0.5 if name == "normal" else values[name]
    if shadows and name in (COMBINED, SHADOWS):
        world = view.in_world(layer)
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
        facing = np.abs(view.in_world(layer).normals[~known] @ unit(camera.to_world[:3, 2]))
        color[~known] = 0.05 + 0.15 * facing[:, None]
    if textures and name == COMBINED:
        color[known] += values.get("emission", 0.0)
    return color, alpha
