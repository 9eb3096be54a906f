"""A picture of baked data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.texture.lookup import Queries
from ..arrays import Array, unit
from ..errors import DagTexError, require_known
from ..files import Baked
from ..scene import Camera, Scene
from ..settings import FILTERS, require_number
from ..texture.maps import MAPS, Encoding
from ..texture.matching import baked_instances
from ..texture.texture_set import TextureSet
from .camera import framing_camera
from .gbuffer import NOT_BAKED, Layer, View

COMBINED = "combined"
_COMBINED_MAPS = ("base_color", "alpha", "emission", "light", "ao")
_PLAIN_COLOR = 0.8
_MOST_LAYERS = 12


@dataclass(frozen=True)
class PreviewSettings:
    map: str | None = None
    filter: str = "quadlinear"
    size: tuple[int, int] = (1280, 720)
    backend: str = "auto"

    def __post_init__(self) -> None:
        require_known("filter", self.filter, FILTERS)
        for side in self.size:
            require_number("each side of the picture", side, 1, 16384, whole=True)


@dataclass(frozen=True)
class Picture:
    pixels: Array  # float32 (height, width, 4): premultiplied linear RGBA, bottom row first
    look: str  # "scene" wants the scene's view transform, "color" plain sRGB, and "data" none


def default_map(textures: TextureSet) -> str:
    lit = "light" in textures.maps or "emission" in textures.maps
    if lit and "base_color" in textures.maps:
        return COMBINED
    return "base_color" if "base_color" in textures.maps else textures.maps[0]


def render_picture(
    baked: Sequence[Baked], scene: Scene, camera: Camera | None, settings: PreviewSettings
) -> Picture:
    textures = _only(baked, TextureSet)
    name = settings.map or default_map(textures)
    require_known("map", name, (*textures.maps, COMBINED))
    subject = baked_instances(textures, scene)
    if camera is None:
        points = np.concatenate([instance.world_corners().reshape(-1, 3) for instance in subject])
        camera = framing_camera(points, settings.size)
    view = View(scene.instances, camera, settings.size)
    width, height = settings.size
    pixels = np.zeros((width * height, 4), np.float32)
    for _ in range(_MOST_LAYERS):
        layer = view.next_layer(pixels[:, 3] < 0.99)
        color, alpha = _shade(view, layer, camera, textures, name, settings)
        share = alpha * (1 - pixels[layer.pixels, 3:])
        pixels[layer.pixels] += np.hstack((color * share, share))
        if (alpha > 0.99).all():
            break
    hdr = name == COMBINED or MAPS[name].encoding == Encoding.HDR
    look = "scene" if name == COMBINED else "color" if hdr or name == "base_color" else "data"
    return Picture(pixels.reshape(height, width, 4), look)


def _only(baked: Sequence[Baked], kind: type[TextureSet]) -> TextureSet:
    found = [each for each in baked if isinstance(each, kind)]
    if len(found) != 1:
        raise DagTexError(f"give one file of {kind.KIND}, not {len(found)}")
    return found[0]


def _shade(
    view: View,
    layer: Layer,
    camera: Camera,
    textures: TextureSet,
    name: str,
    settings: PreviewSettings,
) -> tuple[Array, Array]:
    queries = view.in_grids(layer, textures)
    color = np.empty((len(layer.pixels), 3), np.float32)
    alpha = np.ones((len(layer.pixels), 1), np.float32)
    known: Array | slice = slice(None)
    if (queries.objects == NOT_BAKED).any():
        known = queries.objects != NOT_BAKED
        queries = Queries(*(array[known] for array in queries))
        facing = np.abs(view.in_world(layer).normals @ unit(camera.to_world[:3, 2]))
        color[:] = 0.05 + 0.15 * facing[:, None]
    wanted = _COMBINED_MAPS if name == COMBINED else (name,)
    maps = [each for each in wanted if each in textures.maps]
    values = textures.look_up(maps, queries, settings.filter, settings.backend)
    if name == COMBINED:
        light = values.get("light", values.get("ao", 1.0))
        color[known] = values.get("base_color", _PLAIN_COLOR) * light + values.get("emission", 0.0)
        alpha[known] = values.get("alpha", 1.0)
    else:
        color[known] = values[name] * 0.5 + 0.5 if name == "normal" else values[name]
    return color, alpha
