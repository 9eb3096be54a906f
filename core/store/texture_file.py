"""One DAG and its layers as a manifest and buffers, and back. `docs/format.md` has both."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from ...kernels.texture import records as at
from ..codecs.archive import unpacked_bytes
from ..model.arrays import Array
from ..model.errors import DagTexError, Damaged, expect
from ..model.layers import MAPS, Layer
from ..model.settings import COMPRESSION_SETTINGS, MACHINE_SETTINGS, BakeSettings
from ..system.memory import require_memory
from . import container
from .baked_object import BakedObject
from .checks import check_head, check_layers
from .layer_writer import codec_for
from .records import Records, with_layers

_SETTINGS = {each.name for each in fields(BakeSettings)} - {"maps"}
_STORED_SETTINGS = ("voxel_size", *COMPRESSION_SETTINGS)


@dataclass(frozen=True, eq=False, repr=False)
class StoredLayers:
    words: Array  # uint32, laid out as `kernels.texture.records` says
    to_grid: Array  # (objects, 3, 4) float64; the words hold these matrices as float32
    to_world: Array  # (objects, 3, 4) float64: where they were when they were baked
    baked_objects: tuple[BakedObject, ...]
    settings: BakeSettings  # format version 1 kept only the maps, voxel size and compression
    voxels: int
    archives: tuple[Array, ...] = ()  # with an image codec: what the file holds of each layer
    layers: tuple[Layer, ...] = ()  # by default those of `settings`; a file may have others too


def summary_of(stored: StoredLayers) -> dict[str, Any]:
    settings = {name: getattr(stored.settings, name) for name in _STORED_SETTINGS}
    return {"voxels": stored.voxels, **settings, "error": float(stored.settings.error)}


def to_file(stored: StoredLayers) -> tuple[dict[str, Any], dict[str, Array]]:
    """Its manifest and its buffers."""
    names, settings = [layer.name for layer in stored.layers], asdict(stored.settings)
    manifest = {
        "summary": summary_of(stored),
        "maps": names,
        "settings": {n: value for n, value in settings.items() if n not in MACHINE_SETTINGS},
        "objects": [asdict(baked) for baked in stored.baked_objects],
    }
    buffers = {"words": stored.words, "to_grid": stored.to_grid, "to_world": stored.to_world}
    if stored.archives:
        buffers["words"] = stored.words[: Records.of(stored.words).maps[0, at.MAP_TABLE]]
        buffers |= dict(zip(names, stored.archives, strict=True))
    return manifest, buffers


def from_file(
    manifest: Mapping[str, Any], buffers: Mapping[str, Array], needed: tuple[Layer, ...] = ()
) -> StoredLayers:
    """Checked. With `needed`, it must be a lighting bake of just those layers."""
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
    count = int(summary["voxels"])
    expect(count > 0, "it has no voxels")
    return StoredLayers(words, to_grid, to_world, objects, settings, count, tuple(archives), layers)


def _matrices(words: Array, count: int) -> Array:
    matrices = words.view(np.float64).reshape(count, 3, 4)
    with np.errstate(all="ignore"):
        invertible = np.abs(matrices).max() < 1e30 and np.linalg.det(matrices[:, :, :3]).all()
    expect(invertible, "a matrix is not invertible")
    return matrices
