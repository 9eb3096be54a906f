"""`dagtex.export`: one self-contained folder for a game engine."""

import tempfile
from pathlib import Path
from typing import Any

import bpy

from ...core.bake.matching import baked_instances
from ...core.export.engines import KEEP_MATERIALS, engine_files
from ...core.export.folder import write_folder
from ...core.format.files import Bakes, Files
from ...core.model.errors import DagTexError, require_known
from ...core.model.progress import log
from ...core.model.settings import ENGINES
from ...core.system.output import require_writable
from ..api import current_scene
from ..materials.fallback import fallback_bake, is_plain
from ..scratch import Scratch
from .glb import ExportStage
from .plain import plain_copy
from .shaded import shaded_copy


def export(files: Files | Bakes, engine: str, folder: str | Path) -> list[Path]:
    """Export bakes with the current scene. Returns the files written."""
    require_known("engine", engine, ENGINES)
    require_writable(Path(folder) / "README.md")
    bakes = Bakes.of(files)
    textures = bakes.textures
    if engine == "gltf" and (textures is None or bakes.shadows or bakes.volume):
        raise DagTexError("plain glTF can hold a texture bake alone; leave the other files out")
    if textures and any(baked.is_cloud for baked in textures.baked_objects):
        log.warning("point clouds have no mesh to export; an engine can draw them with dt_trace")
    with (
        current_scene(as_baked=True) as (scene, snapshot),
        Scratch() as scratch,
        tempfile.TemporaryDirectory() as temporary,
    ):
        if textures:
            baked_instances(textures, scene)
        materials = None
        if textures and bakes.is_lighting and engine != "gltf":
            others = (
                p.name for p in snapshot.meshes if engine not in KEEP_MATERIALS or not is_plain(p)
            )
            materials = fallback_bake(scene, snapshot, {*others} & {*textures.objects})
        # A lighting bake has all the light of the lamps already.
        stage = ExportStage(bpy.context.scene, snapshot, scratch, with_lamps=not bakes.is_lighting)
        for instance in (each for each in scene.instances if each.is_seen):
            if textures and engine == "gltf" and instance.name in textures.object_indices:
                plain_copy(stage, instance, textures)
            else:
                shaded_copy(stage, instance, textures, materials)
        glb = stage.write(Path(temporary) / "scene.glb")
    description: dict[str, Any] = {"nodes": stage.nodes}
    if bakes.volume:
        to_world = scene.volume_matrix @ bakes.volume.to_space
        description["volume"] = {
            "shape": bakes.volume.shape,
            "to_world": to_world.ravel().tolist(),
        }
    return write_folder(
        Path(folder), {"scene.glb": glb, **engine_files(engine, bakes, description, materials)}
    )
