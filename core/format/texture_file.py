"""A texture set as the manifest and the buffers of a file, and back. `docs/format.md` has both."""

from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from itertools import takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from ...kernels.texture import layout as at
from ..codecs.archive import unpacked_bytes
from ..model.arrays import (
    Array,
)
from ..model.errors import DagTexError, Damaged, expect
from ..model.lamp import DEFAULT_GROUP
from ..model.layers import AIR_LAYERS, MAPS, Layer
from ..model.settings import COMPRESSION_SETTINGS, MACHINE_SETTINGS, MOST_LIGHT_GROUPS, BakeSettings
from ..system.memory import require_memory
from . import container
from .baked_object import BakedObject
from .checks import check_head, check_layers
from .layer_writer import codec_for
from .light_groups import LightGroup
from .records import Records, with_layers
from .reflections import Reflections
from .sharp_lamps import SharpLamps

if TYPE_CHECKING:
    from .texture_set import TextureSet

_SETTINGS = {each.name for each in fields(BakeSettings)} - {"maps"}
_STORED_SETTINGS = ("voxel_size", *COMPRESSION_SETTINGS)


def summary_of(textures: "TextureSet") -> dict[str, Any]:
    stored = {name: getattr(textures.settings, name) for name in _STORED_SETTINGS}
    return {"voxels": textures.voxels, **stored, "error": float(textures.settings.error)}


def to_file(textures: "TextureSet") -> tuple[dict[str, Any], dict[str, Array]]:
    """Its manifest and its buffers."""
    manifest: dict[str, Any] = {
        "kind": textures.KIND,
        "summary": summary_of(textures),
        "maps": [layer.name for layer in textures.layers],
        "settings": {
            name: value
            for name, value in asdict(textures.settings).items()
            if name not in MACHINE_SETTINGS
        },
        "objects": [asdict(baked) for baked in textures.baked_objects],
    }
    buffers = {"words": textures.words, "to_grid": textures.to_grid, "to_world": textures.to_world}
    if textures.lamps:
        manifest["lamps"], buffers = textures.lamps.shadows.lights, buffers | textures.lamps.buffers
    if textures.archives:
        buffers["words"] = textures.words[: textures.records.maps[0, at.MAP_TABLE]]
        buffers |= dict(
            zip((each.name for each in textures.layers), textures.archives, strict=True)
        )
    if textures.settings.light_groups:
        manifest["group"] = textures.group._asdict()
    parts = {"air": textures.air, "reflections": textures.reflections}
    parts |= {f"group_{number}": each for number, each in enumerate(textures.other_groups, 1)}
    for name, part in parts.items():
        if part:
            manifest[name], own = part.stored()
            buffers |= container.with_prefix(name, own)
    return manifest, buffers


def from_file(
    cls: type["TextureSet"], manifest: Mapping[str, Any], buffers: Mapping[str, Array]
) -> "TextureSet":
    def part(name: str) -> tuple[Any, dict[str, Array]]:
        return manifest[name], container.under_prefix(name, buffers)

    whole = _cells_from_file(cls, manifest, buffers, None)
    if not whole.settings.lighting:
        return whole
    air = _cells_from_file(cls, *part("air"), AIR_LAYERS) if "air" in manifest else None
    reflections = Reflections.from_file(*part("reflections")) if "reflections" in manifest else None
    group = manifest.get("group", {"name": DEFAULT_GROUP, "glowing": []})
    named = LightGroup(container.names([group["name"]])[0], container.names(group["glowing"]))
    parts = takewhile(manifest.__contains__, (f"group_{n}" for n in range(1, MOST_LIGHT_GROUPS)))
    others = tuple(from_file(cls, *part(name)) for name in parts)
    whole = replace(whole, air=air, reflections=reflections, group=named, other_groups=others)
    shapes = {
        (*each.objects, each.settings.lighting, not each.air, not each.reflections)
        for each in whole.by_group
    }
    expect(len(shapes) == 1 and container.names(whole.light_groups), "its light groups differ")
    return whole


def _cells_from_file(
    cls: type["TextureSet"],
    manifest: Mapping[str, Any],
    buffers: Mapping[str, Array],
    needed: tuple[Layer, ...] | None,
) -> "TextureSet":
    names = container.names([entry["name"] for entry in manifest["objects"]])
    objects = tuple(
        BakedObject(name, list(map(float, e["signature"])), str(e["split"]), float(e["density"]))
        for name, e in zip(names, manifest["objects"], strict=True)
    )
    expect(all(len(o.signature) == 5 for o in objects), "a signature is cut short")
    summary, maps = manifest["summary"], container.names(manifest["maps"])
    try:
        stored = {name: summary[name] for name in _STORED_SETTINGS}
        known = (
            tuple(name for name in maps if name in MAPS)
            or ("light",) * bool(needed)
            or BakeSettings.maps
        )
        own = {n: v for n, v in manifest.get("settings", {}).items() if n in _SETTINGS}
        settings = BakeSettings(known, **(own | stored))
    except DagTexError as error:
        raise Damaged(error) from error
    to_grid, to_world = (_matrices(buffers[name], len(names)) for name in ("to_grid", "to_world"))
    words, archives = buffers["words"], []
    values = check_head(words, settings, len(maps), len(objects))
    layers = Records.of(words).layers(maps)
    if settings.lighting or needed:
        is_whole = settings.lighting and layers == (needed or settings.layers)
        expect(is_whole, "a lighting bake lacks a layer")
    codecs = [codec_for(layer, settings) for layer in layers]
    if unpackers := [codec.unpack for codec in codecs if codec.unpack]:
        archives = [buffers[name] for name in maps]
        require_memory(sum(map(unpacked_bytes, archives)), None, "open it on a larger machine")
        pages = [unpack(archive) for unpack, archive in zip(unpackers, archives, strict=True)]
        words = with_layers([words], layers, settings, pages)
    check_layers(words, layers, settings, values)
    lamps = SharpLamps.from_file(manifest["lamps"], buffers) if "lamps" in manifest else None
    count = int(summary["voxels"])
    expect(count > 0, "it has no voxels")
    return cls(words, to_grid, to_world, objects, settings, count, tuple(archives), layers, lamps)


def _matrices(words: Array, count: int) -> Array:
    matrices = words.view(np.float64).reshape(count, 3, 4)
    with np.errstate(all="ignore"):
        invertible = np.abs(matrices).max() < 1e30 and np.linalg.det(matrices[:, :, :3]).all()
    expect(invertible, "a matrix is not invertible")
    return matrices
