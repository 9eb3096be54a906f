"""Hashes of how objects and lamps look, for a bake's record of its scene.

They hold no name, path or state of this Blender, so a renamed object is known again, and another
machine finds the same ones.
"""

from functools import cache, partial
from typing import Any

import bpy

from ...core.bake.changes import Looks
from ...core.model.digest import Unrepeatable, digest_or_none, file_digest
from ..materials.nodes import sees_neighbours, varies_by_instance
from .describe import Describer
from .evaluation import Placed, Snapshot
from .light_groups import rendered_world

_PATH_SETTINGS = ("bounces", "clamp", "caustics", "blur_glossy", "fast_gi", "ao_bounces")


class _PortableDescriber(Describer):
    def _block(self, block: Any) -> object:
        is_on_disk = isinstance(block, bpy.types.Image) and block.source == "FILE"
        if is_on_disk and not (block.is_dirty or block.packed_file):  # whether it is loaded or not
            path = bpy.path.abspath(block.filepath, library=block.library)
            reading = block.colorspace_settings.name, block.alpha_mode
            return reading, digest_or_none(partial(file_digest, path))
        return super()._block(block)


def read_looks(snapshot: Snapshot, scene: Any) -> Looks:
    describe, varies = _PortableDescriber(), cache(varies_by_instance)

    @cache
    def of_materials(materials: tuple[Any, ...]) -> str | None:
        return digest_or_none(partial(describe, materials))

    def look(placed: Placed) -> str | None:
        if any(map(varies, placed.materials)) or placed.source.vertex_groups:
            return digest_or_none(partial(placed.describe, describe))
        return (own := of_materials(placed.materials)) and own + placed.mesh.fingerprint

    def surroundings() -> object:
        if snapshot.shapeless:
            raise Unrepeatable
        cycles, layer = getattr(scene, "cycles", None), bpy.context.view_layer
        names = sorted(n for n in dir(cycles) if any(part in n for part in _PATH_SETTINGS))
        return describe(
            [rendered_world(scene), *(getattr(cycles, n) for n in names)]
        ), layer.use_sky

    looks = {each.name: look(each) for each in snapshot.meshes}
    looks |= {e.name: digest_or_none(partial(describe, e.data)) for e in snapshot.lamps}
    materials = {each.name: of_materials(each.materials) for each in snapshot.meshes}
    return Looks(
        looks,
        materials,
        digest_or_none(surroundings),
        frozenset(snapshot.names_with(sees_neighbours)),
    )
