"""Light from Cycles without UVs: a temporary mesh has one triangle and one texel for each probe."""

import math
import tempfile
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.model.arrays import Array
from ...core.model.digest import Unrepeatable
from ...core.model.settings import BakeSettings
from ...kernels.light.probes import TEXEL_SPAN
from ..materials.nodes import gives_light
from ..scene.describe import Describer
from ..scene.evaluation import Snapshot
from ..scene.files import save_copy, save_unsaved_images
from ..scratch import NAME, Scratch, write
from .farm import BlenderProcess, FarmTracer, TraceOptions
from .operator import bake_image, use_cycles

_PASSES = {"all": {"DIRECT", "INDIRECT"}, "direct": {"DIRECT"}, "indirect": {"INDIRECT"}}
_TEXEL_TRIANGLE = np.array([(0, 0), (TEXEL_SPAN, 0), (0, TEXEL_SPAN)], np.float32)
_RAY_KINDS = ("diffuse", "glossy", "transmission", "volume_scatter", "shadow")


class CyclesTracer:
    """Traces probes in a copy of a scene, with that scene's lights, world and device."""

    def __init__(
        self, scene: Any, snapshot: Snapshot, settings: BakeSettings, sharp: Sequence[str] = ()
    ) -> None:
        """The lamps named in `sharp` give the probes no direct light, but still bounce."""
        self._scene, self._snapshot, self._options = (
            scene,
            snapshot,
            TraceOptions(settings.light_paths, settings.ao_distance, tuple(sharp)),
        )

    @cached_property
    def has_light(self) -> bool:
        materials = {material for placed in self._snapshot.meshes for material in placed.materials}
        return any(lamp.data.energy for lamp in self._snapshot.lamps) or any(
            gives_light(owner) for owner in (self._scene.world, *materials) if owner
        )

    def describe(self) -> object:
        scene, snapshot, describe = self._scene, self._snapshot, Describer()
        layer, parts = bpy.context.view_layer, [bpy.context.view_layer.layer_collection]
        for part in parts:
            parts += part.children
        if not snapshot.is_whole or any(part.holdout or part.indirect_only for part in parts):
            raise Unrepeatable
        overrides = layer.material_override, getattr(layer, "world_override", None)
        return (
            [placed.describe(describe) for placed in snapshot.meshes],
            [(describe((e.owner, e.source, e.data)), e.matrix) for e in snapshot.lamps],
            describe((scene.world, scene.camera, getattr(scene, "cycles", None), *overrides)),
            (layer.use_sky, layer.use_solid, scene.render.use_simplify, scene.frame_current),
            (self._options, bpy.app.version_string),
        )

    def trace(self, map_name: str, triangles: Array, samples: int, seed: int) -> Array:
        return trace_probes(self._scene, self._options, map_name, triangles, samples, seed)

    def __reduce__(self) -> tuple[Any, ...]:
        with tempfile.TemporaryDirectory(prefix="dagtex-") as folder:
            paths = Path(folder, "scene.blend"), Path(folder, "images.npz")
            save_copy(paths[0])
            save_unsaved_images(paths[1])
            blend = BlenderProcess().call("pack", *paths)
        return FarmTracer, (blend, (self._scene.name, bpy.context.view_layer.name), self._options)


def trace_probes(
    scene: Any, options: TraceOptions, map_name: str, triangles: Array, samples: int, seed: int
) -> Array:
    count = len(triangles)
    width = math.isqrt(count - 1) + 1
    size = width, -(-count // width)
    with Scratch() as scratch:
        stage = scratch.keep(scene.copy())
        use_cycles(stage, samples, seed)
        stage.cycles.seed ^= scene.cycles.seed
        sharp = _stand_in_lamps(stage, options.sharp_lamps, scratch)
        probes = scratch.object(_probe_mesh(scratch, triangles, size), stage)
        # Cycles darkens bent normals at grazing light, which would spoil the fit of a gradient.
        probes.data.materials[0].cycles.use_bump_map_correction = map_name != "light_gradient"
        for kind in _RAY_KINDS:
            setattr(probes, f"visible_{kind}", False)
        # A twin makes the mesh an instance, which rays then skip whole: 40% faster.
        stage.collection.objects.link(scratch.keep(probes.copy()))
        if sharp:
            receivers = scratch.keep(bpy.data.collections.new(NAME))
            receivers.objects.link(probes)
            receivers.collection_objects[0].light_linking.link_state = "EXCLUDE"
            for lamp in sharp:
                lamp.light_linking.receiver_collection = receivers
        if map_name == "ao":
            stage.world = scratch.keep(bpy.data.worlds.new(NAME))
            stage.world.light_settings.distance = options.ao_distance
            pixels = bake_image(stage, probes, size, type="AO")
        else:
            passes = _PASSES[options.light_paths]
            pixels = bake_image(stage, probes, size, type="DIFFUSE", pass_filter=passes)
    return pixels.reshape(-1, 4)[:count, :3]


def _stand_in_lamps(stage: Any, names: Sequence[str], scratch: Scratch) -> list[Any]:
    """Replace some lamps by copies, whose light linking may then be changed.

    The scene's copy shares its collections with the original, so it gets their objects instead.
    """
    if not names:
        return []
    rendered, layers = set(), [bpy.context.view_layer.layer_collection]
    for layer in layers:
        if not (layer.exclude or layer.collection.hide_render):
            rendered.update(layer.collection.objects)
            layers += layer.children
    root, copies = stage.collection, []
    for child in list(root.children):
        root.children.unlink(child)
    for each in list(root.objects):
        root.objects.unlink(each)
    for each in sorted(rendered, key=lambda each: each.name_full):
        if each.name_full in names:
            copies.append(scratch.keep(each.copy()))
        root.objects.link(copies[-1] if each.name_full in names else each)
    return copies


def _probe_mesh(scratch: Scratch, probes: Array, size: tuple[int, int]) -> Any:
    triangles = probes[:, :3]
    corners = np.arange(3 * len(triangles), dtype=np.int32).reshape(-1, 3)
    mesh = scratch.mesh(triangles.reshape(-1, 3), corners)
    # The edges are known, and finding them would cost more than all the rest.
    mesh.edges.add(corners.size)
    edges = np.stack((corners, np.roll(corners, -1, axis=1)), axis=-1)
    write(mesh.attributes[".edge_verts"].data, "value", edges, np.int32)
    write(mesh.attributes[".corner_edge"].data, "value", corners, np.int32)
    mesh.shade_flat()
    rows, columns = np.divmod(np.arange(len(triangles), dtype=np.int32), size[0])
    texels = np.column_stack((columns, rows)).astype(np.float32)[:, None] + _TEXEL_TRIANGLE
    write(mesh.uv_layers.new(do_init=False).uv, "vector", texels / np.array(size, np.float32))

    material = scratch.material()
    tree = material.node_tree
    diffuse = tree.nodes.new("ShaderNodeBsdfDiffuse")
    diffuse.inputs[0].default_value = (1, 1, 1, 1)
    tree.links.new(diffuse.outputs[0], tree.nodes.new("ShaderNodeOutputMaterial").inputs[0])
    if probes.shape[1] == 4:
        write(mesh.attributes.new("shading", "FLOAT_VECTOR", "FACE").data, "vector", probes[:, 3])
        attribute = tree.nodes.new("ShaderNodeAttribute")
        attribute.attribute_name = "shading"
        tree.links.new(attribute.outputs["Vector"], diffuse.inputs["Normal"])
    mesh.materials.append(material)
    return mesh
